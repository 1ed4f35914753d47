"""What a robot needs of a frame: what to mark, and where to clear. Begin at `navigator`."""
