"""Where each pixel looks, and where the cameras sit."""
