"""What a robot needs of a frame: the floor, what stands on it, and where the way is free."""
