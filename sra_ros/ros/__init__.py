"""Nodes, parameters and messages: the only place that imports rclpy."""
