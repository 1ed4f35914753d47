"""What a made-up sensor reports of its lenses, in the sizes that real ones have."""

from sra_ros.sensors.kinect2.facts import FIELDS, camera_from_device

DEPTH_LENS = (366.0, 366.0, 260.0, 207.0, 0.09, -0.27, 0.095, 0.0, 0.0)
DEPTH_CAMERA = camera_from_device(dict(zip(FIELDS, DEPTH_LENS, strict=True)))
COLOR_VALUES = (
    *(1081.37, 1081.37, 959.5, 539.5, 863, 52),
    *(5e-4, 2e-5, 6e-5, 3.6e-4, 8e-4, 2e-5, -5e-4, 0.637, 0.008, 0.16),
    *(1e-5, 7e-4, 4.5e-4, 4e-5, -2e-4, -6e-4, 7e-4, -0.008, 0.6368, 0.02),
)
