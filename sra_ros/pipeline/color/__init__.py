"""Colour: the sensor's JPEG, aligned to the rectified depth, and the coloured cloud."""
