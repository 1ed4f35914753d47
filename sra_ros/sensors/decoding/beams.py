"""Another sensor's beam, such as a laser scanner's, lights a line in one sub-image.

In the measurement that looks like a rope. But our own light cancels in the sum of a frequency's
steps, and the beam does not. Noise, sun and motion disturb the sums of all frequencies alike.
"""

import math

from sra_ros.core.lanes.flow import Tally, across, each, when
from sra_ros.core.lanes.maths import clamp, greatest, least
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.six import energy
from sra_ros.core.stages.foreign_light.removal import MOST_RIVAL
from sra_ros.support.arrays import Complexes, Floats

CELL = 4
"""Neighbouring pixels of a row, whose sums are averaged."""
_STANDS_OUT = 3.0  # times the other sums around it
_HARMONIC = 0.35  # share of our light that stays in the sum, where its wave is a triangle
_WIDEST = 12  # rows


def blank_beams(v: Complexes, sums: Floats, other_camera: float) -> bool:
    """Whether there was one. `v` may have been binned since the sums were taken.

    `sums` is (frequencies, height, width // CELL), from right to left as in a packet.
    """
    share = _HARMONIC + MOST_RIVAL * other_camera
    return sums.shape[2] > 2 and _blank(v.view("f4"), sums, share, (None,) * len(v)) > 0


@vector_kernel
def _blank(v: Floats, sums: Floats, share: float, frequencies: tuple[None, ...]) -> float:
    """`share` of a pixel's light may stay in its sum without a beam."""
    m, (_, height, cells) = len(frequencies), sums.shape
    binning, found = height // v.shape[1], Tally()
    cell = 2 * CELL // binning  # floats of `v`
    for y in each(height):
        rows, row = [clamp(y + gap, 0, height - 1) for gap in (-_WIDEST, _WIDEST)], y // binning
        for x in across(1, cells - 1):
            squares = [[sums[k, y, x + n] ** 2 for n in (-1, 0, 1)] for k in range(m)]
            for k, (left, own, right) in enumerate(squares):
                size = least(own, greatest(left, right))
                others = [square for each in squares[:k] + squares[k + 1 :] for square in each]
                limit = _STANDS_OUT**2 / (len(others) + 6)
                with when(size > 2 * limit * sum(others)):
                    beside = energy([sums[k, other, x + n] for other in rows for n in (-1, 0, 1)])
                    with when(size > limit * (sum(others) + beside)):
                        first = cell * (cells - 1) + x * -cell
                        light = [v[j, row, first + n] for j in range(m) if j != k for n in (0, 1)]
                        with when(size > share**2 / (m - 1) * energy(light)):
                            found.add(1.0)
                            # A line goes on, into cells that are dimmer or at the rim.
                            for n in each(-cell, 2 * cell, 2):
                                v[k, row, first + n] = math.nan
    return found.value
