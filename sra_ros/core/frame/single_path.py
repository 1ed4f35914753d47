"""The paper's Opt-Single: the one distance that explains a measurement best, with no correction."""

import numpy as np

from sra_ros.core.arrays import Complexes, Floats
from sra_ros.core.frame.lookup import DARKEST
from sra_ros.core.frequencies import unambiguous_range, wavelength
from sra_ros.core.jit import kernel
from sra_ros.core.model import specular
from sra_ros.core.scalar import f32, greatest
from sra_ros.core.settings import Settings
from sra_ros.core.table.block import BLOCK
from sra_ros.core.threads import in_bands

_STEPS_PER_WAVELENGTH = 12
_BEST, _AT, _BEFORE, _AFTER, _OLDER, _OLD, _NEW, _ENERGY = (BLOCK * row for row in range(8))


class SinglePath:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        frequencies = settings.frequencies_hz
        self._step = wavelength(max(frequencies)) / _STEPS_PER_WAVELENGTH
        # Searching past max_range keeps a far wall from showing up as a near one.
        reach = min(2 * settings.max_range, unambiguous_range(frequencies))
        distances = self._step * np.arange(-1, round(reach / self._step) + 1)
        self._atoms = np.ascontiguousarray(specular(frequencies, distances).T, np.complex64)
        self._faintest = float(np.mean(np.square(settings.sigmas))) / DARKEST**2

    def distance(self, v: Complexes) -> Floats:
        """For (m, H, W). NaN where the pixel is dark, bad or out of range."""
        out = np.empty(v.shape[1:], np.float32)
        settings = self._settings
        limits = (f32(self._faintest), f32(settings.min_range), f32(settings.max_range))

        def search(top: int, bottom: int) -> None:
            _search(v, top, bottom, self._atoms, f32(self._step), limits, out)

        in_bands(search, len(out), settings.threads)
        return out


@kernel
def _search(
    v: Complexes,
    top: int,
    bottom: int,
    atoms: Complexes,
    step: float,
    limits: tuple[float, float, float],
    out: Floats,
) -> None:
    parts, work = np.empty((2 * len(v), BLOCK), np.float32), np.empty(_ENERGY + BLOCK, np.float32)
    for y in range(top, bottom):
        for left in range(0, v.shape[2], BLOCK):
            block = out[y, left : left + BLOCK]
            parts[:], work[:] = 0, 0
            for k in range(len(v)):
                row, re, im = v[k, y, left:], parts[2 * k], parts[2 * k + 1]
                for i in range(len(block)):
                    re[i], im[i] = row[i].real, row[i].imag
                    work[_ENERGY + i] += re[i] * re[i] + im[i] * im[i]
            _scan(parts, atoms, work)
            for i in range(len(block)):
                # The top of the parabola through the best step and its neighbours.
                before, after = work[_BEFORE + i], work[_AFTER + i]
                bend = greatest(f32(2) * work[_BEST + i] - before - after, f32(1e-30))
                distance = step * (work[_AT + i] + f32(0.5) * (after - before) / bend)
                usable = (work[_ENERGY + i] >= limits[0]) & (work[_ENERGY + i] < f32(np.inf))
                usable &= (distance >= limits[1]) & (distance <= limits[2])
                block[i] = distance if usable else f32(np.nan)


@kernel
def _scan(parts: Floats, atoms: Complexes, work: Floats) -> None:
    """Find the step that correlates best, and keep the correlations on either side of it."""
    for j in range(len(atoms)):
        for k in range(atoms.shape[1]):
            re, im, cos, sin = parts[2 * k], parts[2 * k + 1], atoms[j, k].real, atoms[j, k].imag
            for i in range(BLOCK):
                work[_NEW + i] += cos * re[i] + sin * im[i]
        for i in range(BLOCK):
            older, old, new = work[_OLDER + i], work[_OLD + i], work[_NEW + i]
            better = (old > work[_BEST + i]) & (old >= older) & (old >= new) & (j >= 2)
            work[_BEST + i] = old if better else work[_BEST + i]
            work[_AT + i] = f32(j - 2) if better else work[_AT + i]
            work[_BEFORE + i] = older if better else work[_BEFORE + i]
            work[_AFTER + i] = new if better else work[_AFTER + i]
            work[_OLDER + i], work[_OLD + i], work[_NEW + i] = old, new, f32(0)
