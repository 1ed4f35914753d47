"""What the launch file decides, as plain functions that need neither launch nor rclpy."""
