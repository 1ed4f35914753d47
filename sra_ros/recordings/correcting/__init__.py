"""Correcting a whole recording, for the commands and the library."""
