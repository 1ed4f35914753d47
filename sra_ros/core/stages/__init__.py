"""The compiled stages that every frame passes through."""
