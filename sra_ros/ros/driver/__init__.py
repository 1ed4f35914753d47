"""The Kinect v2 driver."""
