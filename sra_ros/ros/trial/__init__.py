"""The real node between a simulated camera and a subscriber: the demonstration and benchmark."""
