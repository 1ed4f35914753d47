"""Raw packets from a live Kinect v2, through the user's libfreenect2. Imports without it."""
