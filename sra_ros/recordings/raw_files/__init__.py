"""Raw frames in files that are not bags."""
