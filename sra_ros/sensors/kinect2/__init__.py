"""The Kinect v2: its packets, its lens, its clock and the way to its USB stream."""
