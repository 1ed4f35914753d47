"""Measuring, storing and removing a camera's own errors."""
