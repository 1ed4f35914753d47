"""How a plain room's pixels differ from one sharp return.

Moved back by its best distance, a measurement keeps four numbers besides strength and distance.
In most pixels of the prior's rendered places they are small, and some are much smaller than others.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sra_ros.core.model import specular, wavenumbers
from sra_ros.core.posterior.rendered import KNOTS, load_rendered
from sra_ros.support.arrays import Floats

_PLAIN_SHARE = 60  # per cent of the rendered pixels
_CAMERA_FLAWS = 0.01
_PIXELS = 2000


class Plain(NamedTuple):
    directions: Floats
    """(4, 6), the narrowest first. The last is mostly a matte room's tail, and points with it."""
    variances: Floats
    """Along each, for a return of strength 1."""


@lru_cache(maxsize=4)
def plain_room(channels_hz: tuple[float, float, float]) -> Plain:
    v = 1 + np.einsum("kd,nd->kn", specular(channels_hz, KNOTS), load_rendered()[:_PIXELS])
    omega = wavenumbers(channels_hz)
    for _ in range(3):
        v *= specular(channels_hz, -(omega @ v.imag) / (omega**2 @ np.abs(v)))
    misfit = np.ascontiguousarray((v / np.maximum(v.real.mean(0), 1e-3) - 1).T).view(float)
    size = np.linalg.norm(misfit, axis=1)
    misfit = misfit[size < np.percentile(size, _PLAIN_SHARE)]
    free = np.array([np.ones(3), 1j * omega]).view(float)
    rest = np.linalg.svd(free)[2][2:]
    seen = np.einsum("qc,nc->qn", rest, misfit)
    variances, axes = np.linalg.eigh(np.einsum("pn,qn->pq", seen, seen) / len(misfit))
    axes = axes.T * np.where(axes.T @ seen.mean(1) < 0, -1, 1)[:, None]
    return Plain(
        (axes @ rest).astype(np.float32, "C"), (variances + _CAMERA_FLAWS**2).astype(np.float32)
    )
