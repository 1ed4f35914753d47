"""Recordings and simulations, played over DDS."""
