"""Pixel loops that are vector code by construction, on any processor. Begin at `tracing`."""
