"""How a plain room's pixels differ from one sharp return.

Moved back by its best distance, a measurement keeps 2m − 2 numbers besides strength and distance.
In most pixels of the prior's rendered places they are small, and some are much smaller than others.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sra_ros.core.brightness import CAMERA_FLAWS
from sra_ros.core.model import specular, wavenumbers
from sra_ros.core.table.posterior.prior import KNOTS, load_rendered
from sra_ros.support.arrays import Floats

_PLAIN_SHARE = 60  # per cent of the rendered pixels
_PIXELS = 2000


class PlainRoom(NamedTuple):
    directions: Floats
    """(2m − 2, 2m), the narrowest first. The last points along a matte room's tail."""
    variances: Floats
    """Along each, for a return of strength 1."""


@lru_cache(maxsize=4)
def plain_room(frequencies_hz: tuple[float, ...]) -> PlainRoom:
    v = 1 + np.einsum("kd,nd->kn", specular(frequencies_hz, KNOTS), load_rendered()[:_PIXELS])
    omega = wavenumbers(frequencies_hz)
    for _ in range(3):
        v *= specular(frequencies_hz, -(omega @ v.imag) / (omega**2 @ np.abs(v)))
    misfit = np.ascontiguousarray((v / np.maximum(v.real.mean(0), 1e-3) - 1).T).view(float)
    size = np.linalg.norm(misfit, axis=1)
    misfit = misfit[size < np.percentile(size, _PLAIN_SHARE)]
    free = np.array([np.ones_like(omega), 1j * omega]).view(float)
    rest = np.linalg.svd(free)[2][2:]
    seen = np.einsum("qc,nc->qn", rest, misfit)
    variances, axes = np.linalg.eigh(np.einsum("pn,qn->pq", seen, seen) / len(misfit))
    axes = axes.T * np.where(axes.T @ seen.mean(1) < 0, -1, 1)[:, None]
    return PlainRoom(
        (axes @ rest).astype(np.float32, "C"), (variances + CAMERA_FLAWS**2).astype(np.float32)
    )
