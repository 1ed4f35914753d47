"""What `sra doctor` finds in a Kinect's first second."""
