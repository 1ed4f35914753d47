"""Correcting and simulating whole recordings."""
