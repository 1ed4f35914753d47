"""What a whole frame shows of light that no surface sent along its pixel's ray, and of motion."""
