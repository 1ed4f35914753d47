"""What the launch file decides, as plain functions that need neither launch nor rclpy."""

READY = "Ready for frames"
"""The node logs these words, and the launch file waits for them."""
