"""A Kinect v2's colour calibration, turned into an ordinary camera beside the depth camera.

The sensor reports a cubic that takes depth pixels to colour pixels, which no ROS tool could use.
A lens with one radial term and a rigid pose are fitted to it.
"""

from collections.abc import Sequence

import numpy as np

from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sensors.lenses.mounting import color_pose, mount_color
from sra_ros.support.arrays import Floats
from sra_ros.support.errors import InputError

COLOR_WIDTH, COLOR_HEIGHT = 1920, 1080
COLOR_VALUES = 26
"""libfreenect2's ColorCameraParams: fx, fy, cx, cy, shift_d, shift_m and two cubics."""

# The powers of x and y in each cubic, and its units, as libfreenect2's Registration has them.
_POWERS = ((3, 0), (0, 3), (2, 1), (1, 2), (2, 0), (0, 2), (1, 1), (1, 0), (0, 1), (0, 0))
_DEPTH_UNIT, _COLOR_UNIT = 0.01, 0.002199
_FITTED_DEPTHS = (0.5, 1.0, 8.0)
_WORST_MISS = 10.0  # colour pixels; real sensors' values give less than 2

# Focal length, centre, k1, a rotation vector, and the position in x and y.
_TYPICAL = np.array([1062.0, 956.0, 547.0, 0.009, -0.002, 0.002, -0.005, 0.0526, -0.0003])


def color_camera_from_device(reported: Sequence[float], depth: Camera) -> Camera:
    """The camera of the unmirrored colour image, with its pose as `color_pose` reads it."""
    from scipy.optimize import least_squares  # a node without colour never loads SciPy

    grid = np.linspace(0, depth.width - 1, 13), np.linspace(0, depth.height - 1, 11), _FITTED_DEPTHS
    columns, rows, z = np.reshape(np.meshgrid(*grid), (3, -1))
    wanted = _factory_pixels(reported, depth, columns, rows, z)
    seen = np.isfinite(wanted[0]) & (wanted[1] >= 0) & (wanted[1] < COLOR_HEIGHT)
    points = z * [(columns - depth.cx) / depth.fx, (rows - depth.cy) / depth.fy, np.ones_like(z)]

    def misses(values: Floats) -> Floats:
        camera = _camera(values)
        axes, centre = color_pose(camera)
        found = camera.project(axes.T @ (points[:, seen] - centre[:, None]))
        return np.ravel(found - wanted[:, seen])

    try:
        fit = least_squares(misses, _TYPICAL, x_scale="jac", max_nfev=20)
        if seen.mean() > 0.5 and np.abs(fit.fun).max() < _WORST_MISS:
            return _camera(fit.x)
    except ValueError:  # no point is seen, or the fit ran into an impossible lens
        pass
    raise InputError("the sensor's colour calibration describes no camera beside the depth camera")


def _factory_pixels(
    reported: Sequence[float], depth: Camera, columns: Floats, rows: Floats, z: Floats
) -> Floats:
    """Where the sensor puts rectified depth pixels in the colour image, both unmirrored."""
    values = np.array(reported, float)
    focal, _, cx, cy, shift_d, shift_m = values[:6]
    # The cubics work on mirrored images, about a centre that is half a pixel off ours.
    x, y = (depth.cx - 0.5 - columns) * _DEPTH_UNIT, (rows - depth.cy - 0.5) * _DEPTH_UNIT
    with np.errstate(all="ignore"):
        across, down = values[6:].reshape(2, -1) @ [x**i * y**j for i, j in _POWERS] / _COLOR_UNIT
        parallax = focal * shift_m * (1 / (1000 * z) - 1 / shift_d)
        return np.stack([COLOR_WIDTH - 1 - (cx + across + parallax), cy + down])


def _camera(values: Floats) -> Camera:
    focal, cx, cy, k1 = values[:4]
    lens = Camera(COLOR_WIDTH, COLOR_HEIGHT, focal, focal, cx, cy, (k1, 0, 0, 0, 0))
    return mount_color(lens, _turn(values[4:7]), *values[7:])


def _turn(axis: Floats) -> Floats:
    """Cayley's rotation: about `axis` by its length, for the small angles that occur here."""
    half = np.cross(np.eye(3), axis / 2)
    return np.asarray(np.linalg.solve(np.eye(3) - half, np.eye(3) + half))


KINECT2_COLOR_CAMERA = _camera(_TYPICAL)
"""Typical of a Kinect v2: 53 mm to the right of the depth camera, and turned by a third of 1°."""
