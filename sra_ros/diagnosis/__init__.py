"""Telling a user what is wrong: set-up checks, health, the doctor's findings and pictures."""
