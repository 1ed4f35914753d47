"""The shapes that stray light is expected to take, on tiles. Each is six planes."""

from functools import lru_cache

import numpy as np

from sra_ros.core.foreign.tiles import Tiles
from sra_ros.core.model import specular
from sra_ros.support.arrays import Floats
from sra_ros.support.jit import lean, part
from sra_ros.support.scalar import f32

WINDOW_METRES = 0.035
VEILS = 4
"""Three halos, each wider than the last, and an even veil."""
_HALO_WIDTHS = (0.016, 0.04, 0.13)  # deviations, as shares of the image's side
# A guess that only sets the scale of their weights: three times a Kinect's largest sample.
_SATURATED_LIGHT = 24_000


def amplitude(light: Floats) -> Floats:
    """The root mean square over the frequencies, of (..., 6, rows, columns)."""
    return np.asarray(np.sqrt(np.einsum("...cyx,...cyx->...yx", light, light) / 3))


def saturated_light(tiles: Tiles) -> Floats:
    """What the saturated pixels may hold. They take their phases from the light around them."""
    around = np.empty((1, *tiles.mean.shape), np.float32)
    _halos(tiles.mean * amplitude(tiles.mean), around)
    pairs = around.reshape(3, 2, *tiles.saturated.shape)
    sizes = np.hypot(pairs[:, 0], pairs[:, 1]) + 1e-9
    light = pairs * (_SATURATED_LIGHT * tiles.saturated / sizes)[:, None]
    return np.asarray(light.reshape(tiles.mean.shape))


def spread_by_lens(light: Floats, out: Floats) -> None:
    """Fill `out`, (VEILS, 6, rows, columns), with all of `light` spread in each way."""
    _halos(light, out[:-1])
    out[-1] = light.mean((1, 2), keepdims=True)


@lru_cache(maxsize=4)
def window_shapes(channels_hz: tuple[float, float, float], rows: int, columns: int) -> Floats:
    """A cover's own return: strongest in each corner, then even, nearer and farther."""
    y, x = np.mgrid[0 : 1 : rows * 1j, 0 : 1 : columns * 1j]
    ramps = np.array([(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y, x**0, x**0])
    metres = WINDOW_METRES * np.array([1, 1, 1, 1, 0, 2])
    returns = np.ascontiguousarray(specular(channels_hz, metres).T).view(float)
    return np.asarray(returns[:, :, None, None] * ramps[:, None], np.float32)


def _halos(light: Floats, out: Floats) -> None:
    planes, rows, columns = light.shape
    # Four passes of a filter that keeps the share k of its past have the variance 4k / (1 − k)².
    variances = (np.array(_HALO_WIDTHS[: len(out)]) ** 2 * rows * columns) / 4
    keeps = 1 - (np.sqrt(1 + 4 * variances) - 1) / (2 * variances)
    _blur(light, keeps.astype(np.float32), np.empty((planes, columns, rows), np.float32), out)


@lean
def _blur(light: Floats, keeps: Floats, turned: Floats, out: Floats) -> None:
    """Each blur adds to the one before. Only a filter that runs down the rows vectorises."""
    for n in range(len(out)):
        for plane in range(len(light)):
            _transpose(out[n - 1, plane] if n else light[plane], turned[plane])
            _filter_down(turned[plane], keeps[n])
            _transpose(turned[plane], out[n, plane])
            _filter_down(out[n, plane], keeps[n])


@part
def _transpose(plane: Floats, out: Floats) -> None:
    for y in range(plane.shape[0]):
        for x in range(plane.shape[1]):
            out[x, y] = plane[y, x]


@part
def _filter_down(plane: Floats, keep: float) -> None:
    """Down and up, twice. Past the rim, the light is taken to go on as it is there."""
    last = len(plane) - 1
    for turn in range(4):
        for n in range(last):
            past, row = (
                (plane[last - n], plane[last - n - 1]) if turn % 2 else (plane[n], plane[n + 1])
            )
            for x in range(len(row)):
                row[x] = keep * past[x] + (f32(1) - keep) * row[x]
