"""The one path from a raw frame to the outputs, for the node and the offline commands."""
