"""The methods of the specification that touch many pixels, as vector code."""
