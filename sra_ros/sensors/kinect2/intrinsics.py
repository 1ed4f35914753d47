"""The lens as a Kinect v2 reports it, turned into ROS's conventions."""

from collections.abc import Mapping

from sra_ros.sensors.camera import Camera
from sra_ros.sensors.kinect2.facts import HEIGHT, WIDTH

FRAME_ID = "kinect2_ir_optical_frame"
FIELDS = ("fx", "fy", "cx", "cy", "k1", "k2", "k3", "p1", "p2")


def camera_from_device(reported: Mapping[str, float]) -> Camera:
    """The device describes the mirrored image, with pixel centres at x + 0.5."""
    fx, fy, cx, cy, k1, k2, k3, p1, p2 = (float(reported[name]) for name in FIELDS)
    # Mirroring negates x, and with it the one distortion term that is even in x.
    return Camera(WIDTH, HEIGHT, fx, fy, WIDTH - 0.5 - cx, cy - 0.5, (k1, k2, p1, -p2, k3))
