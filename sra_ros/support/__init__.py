"""Plumbing that knows nothing of light: errors, compilation, threads, files and settings."""
