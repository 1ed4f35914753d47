"""What passes between the stages.

A measurement is held as its parts: the real and the imaginary one of each frequency in turn, along
the first axis. Its variance is that of each part.
"""

from collections.abc import Callable
from typing import NamedTuple

from sra_ros.core.result import Result
from sra_ros.support.arrays import Array, Bytes, Floats, Mask


class Hints(NamedTuple):
    """What the measurement alone does not tell."""

    other_camera: float = 0.0
    """Another camera's light, as a share of ours, as the phase steps show it."""
    rays: Floats | None = None
    """Each pixel's direction, float32 (3, H, W), of length 1."""
    averaged: Floats | float = 1.0
    """How many measurements each pixel is the mean of: one number, or float32 (H, W)."""


class Noise(NamedTuple):
    """A pixel's variance is `factor × (dark + shot × amplitude)`."""

    dark: float
    shot: float
    factor: Floats
    """(bands, columns of nodes). Sun raises it, and averaging lowers it."""
    band: int
    """Rows of the image in each band. The last one takes the rest."""
    dim: float = 0.0
    """The typical amplitude of the image's darker half."""


class Disturbance(NamedTuple):
    noise: Noise
    damaged_rows: Mask
    motion: tuple[float, float]
    """Pixels down and across, from the first frequency's image to the last one's."""


class Samples(NamedTuple):
    """The pixels that are looked up: first the nodes, row by row, and then the details.

    A node is each second pixel of each second row. A detail is any other pixel that differs from
    the nodes around it, as at an edge or on a rope.
    """

    light: Floats
    """(parts, count)"""
    variance: Floats
    """Infinite where the pixel is saturated."""
    rays: Floats
    y: Array
    x: Array
    grid: tuple[int, int]
    """Rows and columns of nodes."""


class Problem(NamedTuple):
    """The fit of foreign light, on tiles.

    Its weights are those of the lens's shapes; of the near ones; of another camera, which adds each
    frequency's amplitude times one complex number; and of the multipath that all tiles share.
    """

    light: Floats
    """(parts, tiles)"""
    variance: Floats
    shapes: Floats
    """(shapes, parts, tiles)"""
    ends: tuple[int, int, int]
    """Of the first three kinds of weight."""
    low: Floats
    high: Floats


class ForeignLight(NamedTuple):
    """Light from no surface in its pixel. Its maps are (parts, rows, columns) of tiles."""

    found: Floats
    possible: Floats
    """What may be left after removing that."""
    tile: int
    """Nodes along a tile's side."""
    added: Floats
    """Another camera added this, times each frequency's amplitude."""
    turned: Floats
    """And multiplied each frequency by this."""
    doubt: float = 0.0
    """The share of the light that may still be its."""
    stray_share: float = 0.0
    near_counts: float = 0.0


class Depth(NamedTuple):
    """For samples, or for an image."""

    distance: Floats
    """NaN where there is a reason."""
    confidence: Floats
    reason: Bytes

    def mapped(self, change: Callable[[Array], Array]) -> "Depth":
        return Depth(*map(change, self))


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
    survey: Callable[[], Conditions]
    estimate: Floats
    """The likeliest distance, however doubtful or out of range. NaN without a surface's light."""
    planes: Floats
    """Large planes, (count, 3), the largest first. Plane n meets the ray r at 1 / (n · r)."""
    variance: tuple[float, float] = (0.0, 0.0)
    """Of the noise in the dark, and what each unit of amplitude adds, in the frame's own units."""

    @property
    def conditions(self) -> Conditions:
        """Worked out when asked for, which most frames never are."""
        return self.survey()
