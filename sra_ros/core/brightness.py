"""How bright things look to the camera.

The stages state light in a Kinect's counts, in which a white wall 1 m away returns 1,445 and a
black one 15. What is called measured comes from real Kinects.
"""

import math
from typing import Any, NamedTuple

from sra_ros.core.lanes.maths import where
from sra_ros.core.settings import Settings

WHITE = 1445.0
"""Counts from a white wall 1 m away, on the axis. Measured."""
SATURATION = 4000.0
"""Counts. Measured."""
HUGE = 1e12
"""Counts that no camera gives, and whose square still fits a float32. More counts as saturated."""
CAMERA_FLAWS = 0.01
"""Share of the signal by which a camera's pixels differ without noise."""
HALF_LIT = 0.57
"""Tangent of the angle off the axis, 30°, at which a Kinect has half its light. Measured."""
KINECT_SIGMAS = (2.0, 5.0)
"""A `noise_sigma` within these is a Kinect's, in counts. Any other tells the camera's own unit."""
_KINECT_MEGAHERTZ = [16, 80, 120]


class Lighting(NamedTuple):
    """Its amounts of light are in the frame's own units. Kernels can take it too."""

    white: float | None
    """What a white wall 1 m away on the axis returns. None if that is unknown."""
    unit: float
    """What stands for one of a Kinect's counts: by `white`, or else by the noise."""
    is_kinect: bool

    @property
    def saturation(self) -> float:
        """The amplitude at which a pixel saturates. Another camera is taken to be like a Kinect."""
        return SATURATION * self.unit

    def fall_off(self, z: Any) -> Any:
        """The light that a unit ray with this z can count on, as a share of that on the axis.

        Another camera may have little: a plain lens's cos⁴, and as much again for its lamp.
        """
        return where(self.is_kinect, fall_off(z), z**8)

    def most_light(self, z: Any) -> Any:
        """The most that such a ray may have. Another camera's light may be even."""
        return where(self.is_kinect, fall_off(z), 1 + 0 * z)


def lighting(settings: Settings) -> Lighting:
    is_kinect = sorted(round(hz / 1e6) for hz in settings.frequencies_hz) == _KINECT_MEGAHERTZ
    if settings.white_level:
        return Lighting(settings.white_level, settings.white_level / WHITE, is_kinect)
    unit = one_count(settings)
    return Lighting(WHITE * unit if is_kinect else None, unit, is_kinect)


def one_count(settings: Settings) -> float:
    """In the frame's own numbers. A noise unlike a Kinect's means another unit."""
    sigma = math.hypot(*settings.sigmas) / math.sqrt(len(settings.sigmas))
    return sigma / min(max(sigma, KINECT_SIGMAS[0]), KINECT_SIGMAS[1])


def fall_off(z: Any) -> Any:
    """A Kinect's light on a unit ray with this z, as a share of that on the axis."""
    ahead = z * z
    return ahead**3 / (ahead**3 + ((1 - ahead) * HALF_LIT**-2) ** 3)
