"""Pictures of a frame."""
