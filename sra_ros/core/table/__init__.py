"""The look-up table: its coordinates, its cells, its file and its cache."""
