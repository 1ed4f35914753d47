"""Mending the floor with the help of its plane."""
