"""The look-up table: its coordinates, its cells and its file."""
