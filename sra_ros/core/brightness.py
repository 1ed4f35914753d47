"""How bright things look to a Kinect. Other cameras are assumed to be like it."""

import math
from typing import Any

from sra_ros.core import constants as c
from sra_ros.core.settings import Settings


def one_count(settings: Settings) -> float:
    """In the frame's own numbers. A noise unlike a Kinect's means another unit."""
    sigma = math.hypot(*settings.sigmas) / math.sqrt(len(settings.sigmas))
    return sigma / min(max(sigma, c.KINECT_SIGMAS[0]), c.KINECT_SIGMAS[1])


def fall_off(z: Any) -> Any:
    """The light on a unit ray with this z, as a share of that on the axis. Also for kernels."""
    ahead = z * z
    return ahead**3 / (ahead**3 + ((1 - ahead) * c.HALF_LIT**-2) ** 3)
