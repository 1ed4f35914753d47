"""The four-frequency closed form of Godbaz, Cree and Dorrington (SPIE 8296, 2012), for comparison.

Each of two returns is a Cauchy distribution over distance. At evenly spaced frequencies each is
then a geometric series, whose ratios are the roots of a quadratic. The code follows that model,
and not the authors' text.
"""

import numpy as np

from sra_ros.core.frequencies import wavelength
from sra_ros.support.arrays import Complexes, Floats

FREQUENCIES_HZ = (30e6, 60e6, 90e6, 120e6)
"""They reach as high as a Kinect's, and repeat after 5 m."""


def first_of_two_returns(v: Complexes) -> Floats:
    """For (4, N) at `FREQUENCIES_HZ`."""
    a, b, c, d = v.astype(complex)
    square, linear, constant = a * c - b * b, b * c - a * d, b * d - c * c
    spread = np.sqrt(linear * linear - 4 * square * constant)
    turns = np.angle(np.array([spread - linear, -spread - linear]) * square.conj()) / (2 * np.pi)
    return np.asarray((turns % 1).min(0) * wavelength(FREQUENCIES_HZ[0]))
