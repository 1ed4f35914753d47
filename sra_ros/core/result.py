"""What a correction returns."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from sra_ros.support.arrays import Bytes, Floats, Mask


class Reason(IntEnum):
    """Why a pixel has no distance. The numbers are published and recorded: never reuse one."""

    VALID = 0
    DARK = 1
    SATURATED = 2  # an infinite sample
    AMBIGUOUS = 3
    TOO_NEAR = 4
    TOO_FAR = 5
    NO_DATA = 6  # a NaN sample
    FOREIGN_LIGHT = 7
    TOO_FAINT = 8

    @property
    def words(self) -> str:
        return self.name.lower().replace("_", " ")


@dataclass(frozen=True, eq=False)
class Result:
    """Arrays with the shape of one frequency's plane. No later call changes them."""

    distance: Floats
    """Radial distance in metres; NaN where the pixel is not valid."""
    valid: Mask
    confidence: Floats
    """The probability, 0 to 1, that the estimate is within 10 cm of the first surface."""
    reason: Bytes
    """A `Reason` for each pixel."""


def empty_result(shape: tuple[int, ...]) -> Result:
    return Result(
        np.empty(shape, np.float32),
        np.empty(shape, np.bool_),
        np.empty(shape, np.float32),
        np.empty(shape, np.uint8),
    )
