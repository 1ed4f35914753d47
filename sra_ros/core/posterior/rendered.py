"""Backscatterings of pixels in rendered places, from `evaluation/sample_prior.py`.

Each is the later light at every knot, over the direct light. They suit any frequencies.
"""

from functools import cache
from pathlib import Path

import numpy as np

from sra_ros.support.arrays import Floats

KNOTS = 1.2 * np.expm1(np.arange(96) / 40)
"""Metres behind the first surface: 3 cm apart at first, and out to 12 m."""

_FILE = Path(__file__).with_name("rendered.npz")
_STEPS = 48  # for a square root of 1: one byte then holds up to 28, and weak light finely


@cache
def load_rendered() -> Floats:
    """(pixels, knots)"""
    with np.load(_FILE) as file:
        return np.asarray((file["roots"] / _STEPS) ** 2, np.float32)


def save_rendered(strengths: Floats) -> None:
    roots = np.rint(_STEPS * np.sqrt(strengths)).clip(0, 255)
    np.savez_compressed(_FILE, roots=roots.astype(np.uint8))
