"""The first contact with a Kinect v2: what works, what does not, and what to do about it."""
