"""Whether a frame looks as a correctly set-up camera's should."""
