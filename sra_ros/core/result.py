"""What a correction returns."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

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


class Conditions(NamedTuple):
    """What a frame showed. Light is in the frame's own units."""

    noise: float = 0.0
    """The deviation on dim surfaces that the noisiest tenth of the image reaches."""
    stray_light: float = 0.0
    """The share of all light that the lens spreads."""
    window: float = 0.0
    """The light that a cover or haze returns."""
    motion: float = 0.0
    """Pixels between the first frequency and the last."""
    interference: float = 0.0
    """Another camera's light, as a share of ours."""

    def in_words(self) -> dict[str, str]:
        return {
            "noise": f"{self.noise:.1f} counts",
            "stray light": f"{100 * self.stray_light:.1f} %",
            "window return": f"{self.window:.0f} counts",
            "motion": f"{self.motion:.1f} pixels",
            "interference": f"{100 * self.interference:.0f} %",
        }


class Correction(NamedTuple):
    result: Result
    conditions: Conditions
    estimate: Floats
    """The likeliest distance, however doubtful or out of range. NaN without a surface's light."""
    planes: Floats
    """Large planes, (count, 3), the largest first. Plane n meets the ray r at 1 / (n · r)."""
    variance: tuple[float, float] = (0.0, 0.0)
    """Of the noise in the dark, and what each unit of amplitude adds, in the frame's own units."""
