"""Reading and writing recordings of raw frames."""
