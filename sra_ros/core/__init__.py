"""Measurement → distance and confidence. Imports nothing from its neighbours."""
