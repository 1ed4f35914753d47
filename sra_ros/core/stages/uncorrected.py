"""The paper's Opt-Single: the one distance that explains a measurement best, with no correction."""

import numpy as np

from sra_ros.core.frequencies import unambiguous_range, wavelength
from sra_ros.core.model import specular
from sra_ros.core.settings import Settings
from sra_ros.core.stages.lookup import DARKEST
from sra_ros.core.table.block import BLOCK, scratch
from sra_ros.support.arrays import Complexes, Floats
from sra_ros.support.jit import inline, kernel
from sra_ros.support.limits import MAX_FREQUENCIES
from sra_ros.support.scalar import f32, greatest, u64
from sra_ros.support.threads import in_bands

_STEPS_PER_WAVELENGTH = 12
# Unused frequencies are zero, because a loop of constant length is several times as fast.
_PARTS = 2 * MAX_FREQUENCIES
_BEST, _AT, _SIZE = (BLOCK * (_PARTS + row) for row in range(3))


class OptSingle:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        frequencies = settings.frequencies_hz
        self._step = wavelength(max(frequencies)) / _STEPS_PER_WAVELENGTH
        # Searching past max_range keeps a far wall from showing up as a near one.
        reach = min(2 * settings.max_range, unambiguous_range(frequencies))
        distances = self._step * np.arange(-1, round(reach / self._step) + 2)
        atoms = np.zeros((len(distances), MAX_FREQUENCIES), np.complex64)
        atoms[:, : len(frequencies)] = specular(frequencies, distances).T
        self._atoms = atoms.view(np.float32)
        self._faintest = float(np.mean(np.square(settings.sigmas))) / DARKEST**2

    def distance(self, v: Complexes) -> Floats:
        """For (m, H, W). NaN where the pixel is dark, bad or out of range."""
        out = np.empty(v.shape[1:], np.float32)
        settings = self._settings
        limits = (f32(self._faintest), f32(settings.min_range), f32(settings.max_range))

        def search(top: int, bottom: int) -> None:
            _search(v, top, bottom, self._atoms, f32(self._step), limits, scratch(_SIZE), out)

        in_bands(search, len(out), settings.threads)
        return out


@kernel
def _search(
    v: Complexes,
    top: int,
    bottom: int,
    atoms: Floats,
    step: float,
    limits: tuple[float, float, float],
    work: Floats,
    out: Floats,
) -> None:
    for y in range(top, bottom):
        for left in range(0, v.shape[2], BLOCK):
            block = out[y, left : left + BLOCK]
            for k in range(len(v)):
                row, parts = v[k, y, left:], work[2 * k * BLOCK :]
                for i in range(len(block)):
                    parts[i], parts[BLOCK + i] = row[i].real, row[i].imag
            _scan(atoms, work)
            for i in range(len(block)):
                energy = f32(0)
                for k in range(_PARTS):
                    energy += work[k * BLOCK + i] * work[k * BLOCK + i]
                # The top of the parabola through the best step and its neighbours.
                at = work[_AT + i]
                before = _correlation(atoms, u64(at - f32(1)), work, i)
                after = _correlation(atoms, u64(at + f32(1)), work, i)
                bend = greatest(f32(2) * work[_BEST + i] - before - after, f32(1e-30))
                distance = step * (at - f32(1) + f32(0.5) * (after - before) / bend)
                usable = (energy >= limits[0]) & (energy < f32(np.inf))
                usable &= (distance >= limits[1]) & (distance <= limits[2])
                block[i] = distance if usable else f32(np.nan)


@inline
def _correlation(atoms: Floats, j: int, work: Floats, i: int) -> float:
    total = f32(0)
    for k in range(_PARTS):
        total += atoms[j, k] * work[k * BLOCK + i]
    return total


@kernel
def _scan(atoms: Floats, work: Floats) -> None:
    """Find the step that correlates best, among those with a neighbour on either side."""
    work[_BEST:_AT], work[_AT:] = 0, 1
    for j in range(1, len(atoms) - 1):
        for i in range(BLOCK):
            correlation = _correlation(atoms, j, work, i)
            work[_AT + i] = f32(j) if correlation > work[_BEST + i] else work[_AT + i]
            work[_BEST + i] = greatest(correlation, work[_BEST + i])
