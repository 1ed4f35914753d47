"""Scratch memory for one size of frame, reused from frame to frame."""

import numpy as np

from sra_ros.core.result import Reason
from sra_ros.support.arrays import Floats, aligned_zeros
from sra_ros.support.lanes.flow import padded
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


class Canvas:
    """Flat planes with a margin of NaN, so that stencils need no test for the image's border.

    Margin pixels pass through every stage like any other pixel without data. Rows are whole
    vectors.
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

    def span(self, top: int, bottom: int) -> tuple[int, int]:
        """The flat indices of a band of rows."""
        return self.origin + top * self.stride, self.origin + bottom * self.stride

    def image(self, plane: Floats) -> Floats:
        """A view of one of the planes as rows. Each ends with the margin."""
        start, stop = self.span(0, self.height)
        return plane[start:stop].reshape(self.height, self.stride)

    def resized(self, height: int, width: int, margin: int) -> "Canvas":
        same = (height, width, margin) == (self.height, self.width, self.margin)
        return self if same else Canvas(height, width, margin)
