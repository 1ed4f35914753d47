"""Files, bags and pictures."""
