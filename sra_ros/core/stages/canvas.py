"""Scratch memory for one size of frame, reused from frame to frame."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sra_ros.core.result import Reason
from sra_ros.support.arrays import Floats, aligned_zeros
from sra_ros.support.lanes.flow import across_padded, each, padded
from sra_ros.support.lanes.maths import no


def refusal(reason: Reason) -> float:
    """What a pixel without a distance has in place of its confidence, to spare a third plane."""
    return -float(reason)


def is_refusal(confidence: float) -> bool:
    return no(confidence >= 0)


def reason_of(refusal: float) -> float:
    return -refusal


def margin_for(height: int, width: int) -> int:
    """As far as the widest stencil reaches, which is the same angle at any resolution."""
    return 2 * max(min(height, width) // 32, 1)


class Band(NamedTuple):
    """Rows of a canvas, as flat indices."""

    start: int
    stop: int
    stride: int
    width: int

    def pixels(self, row_step: int = 1) -> Iterator[int]:
        """A loop of a traced function."""
        for row in each(self.start, self.stop, row_step * self.stride):
            yield from across_padded(row, row + self.width)


class Canvas:
    """Flat planes with a margin of NaN, so that stencils need no test for the image's border.

    Rows are whole vectors. What a row's last one holds of the margin is pixels without data.
    """

    def __init__(self, height: int, width: int, margin: int) -> None:
        self.height, self.width, self.margin = height, width, margin
        self.stride = padded(width + margin)  # one row's right margin is the next one's left
        self.origin = margin * self.stride + padded(margin)
        size = height * self.stride + 2 * self.origin
        planes = aligned_zeros(2, 2, size)
        planes.fill(np.nan)
        self.estimate, self.spare = planes
        """Distance and confidence. A pixel without a distance has NaN and a `refusal`."""

    def band(self, top: int, bottom: int) -> Band:
        start, stop = self.origin + top * self.stride, self.origin + bottom * self.stride
        return Band(start, stop, self.stride, self.width)

    def image(self, plane: Floats) -> Floats:
        """A view of one of the planes as rows. Each ends with the margin."""
        return plane[self.origin : len(plane) - self.origin].reshape(self.height, self.stride)

    def resized(self, height: int, width: int, margin: int) -> "Canvas":
        same = (height, width, margin) == (self.height, self.width, self.margin)
        return self if same else Canvas(height, width, margin)
