"""The stages of a correction, each with its constants and its two forms. See `engine`."""
