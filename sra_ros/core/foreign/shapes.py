"""The shapes that stray light is expected to take, on tiles. Each is six planes."""

from functools import lru_cache

import numpy as np

from sra_ros.core.foreign.tiles import MOST_TILES, Tiles
from sra_ros.core.model import specular
from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.flow import Tally, Variable, across, each, when
from sra_ros.support.lanes.maths import clamp, least, where
from sra_ros.support.lanes.memory import local
from sra_ros.support.lanes.tracing import vector_kernel
from sra_ros.support.lanes.transfers import several
from sra_ros.support.lanes.value import PAIRED

WINDOW_METRES = 0.035
WINDOWS = 6
VEILS = 4
"""Three halos, each wider than the last, and an even veil."""
_HALO_WIDTHS = (0.016, 0.04, 0.13)  # deviations, as shares of the image's side
# A guess that only sets the scale of their weights: three times a Kinect's largest sample.
_SATURATED_LIGHT = 24_000
_BRIGHTER = 1.5


def saturated_light(tiles: Tiles) -> Floats:
    """What the saturated pixels may hold. They take their phases from the light around them."""
    around = np.empty((1, *tiles.mean.shape), np.float32)
    spread_by_lens(tiles.mean * np.sqrt(np.square(tiles.mean).sum(0) / 3), around)
    pairs = around.reshape(3, 2, *tiles.saturated.shape)
    sizes = np.sqrt(np.square(pairs, dtype=float).sum(1)) + 1e-9
    light = pairs * (_SATURATED_LIGHT * tiles.saturated / sizes).astype(np.float32)[:, None]
    return np.asarray(light.reshape(tiles.mean.shape))


def spread_by_lens(light: Floats, out: Floats) -> None:
    """Fill `out`, (at most VEILS, 6, rows, columns), with all of `light` spread in each way."""
    _spread(light, _keeps(light[0].size), out)


def outshone(veil: float, own: float) -> float:
    """1 where a tile is much darker than what shines on it, and 0 where it is about as bright.

    A surface's halo on itself does no harm, and a fit could not tell it from real multipath.
    """
    return ramp(veil / (_BRIGHTER * own + 1e-3))


def ramp(ratio: float) -> float:
    """From 0 at 1 to 1 at 2, so that nothing flickers about a threshold."""
    return clamp(ratio - 1, 0.0, 1.0)


@lru_cache(maxsize=4)
def window_shapes(channels_hz: tuple[float, float, float], rows: int, columns: int) -> Floats:
    """A cover's own return: strongest in each corner, then even, nearer and farther."""
    y, x = np.mgrid[0 : 1 : rows * 1j, 0 : 1 : columns * 1j]
    ramps = np.array([(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y, x**0, x**0])
    metres = WINDOW_METRES * np.array([1, 1, 1, 1, 0, 2])
    returns = np.ascontiguousarray(specular(channels_hz, metres).T).view(float)
    return np.asarray(returns[:, :, None, None] * ramps[:, None], np.float32, "C")


@lru_cache(maxsize=4)
def _keeps(tiles: int) -> Floats:
    # Four passes of a filter that keeps the share k of its past have the variance 4k / (1 − k)².
    variances = np.square(_HALO_WIDTHS) * tiles / 4
    return np.asarray(1 - (np.sqrt(1 + 4 * variances) - 1) / (2 * variances), np.float32)


@vector_kernel
def _spread(light: Floats, keeps: Floats, out: Floats) -> None:
    """Each blur adds to the one before. Only a filter that runs down the rows vectorises."""
    _, rows, columns = light.shape
    turned = local(6 * MOST_TILES).reshape(columns, 6 * rows)
    _transpose(light.reshape(6 * rows, columns), turned)
    for n in each(where(out.shape[0] < VEILS, out.shape[0], VEILS - 1)):
        with when(n > 0):
            _transpose(out[n - 1].reshape(6 * rows, columns), turned)
        _filter_down(turned, keeps[n])
        _transpose(turned, out[n].reshape(6 * rows, columns))
        for plane in each(6):
            _filter_down(out[n, plane], keeps[n])
    for plane in each(where(out.shape[0] < VEILS, 0, 6)):
        total, even = Tally(), out[VEILS - 1, plane].ravel()
        for i in across(even.size):
            total.add(light[plane].ravel()[i])
        mean = total.value / even.size
        for i in across(even.size):
            even[i] = mean


def _transpose(plane: Floats, out: Floats) -> None:
    rows, columns = plane.shape
    for y in across(rows):
        for x in each(0, columns, 4):
            first = least(x, columns - 4)
            for n, value in enumerate(several(plane.ravel(), y * columns + first, 4)):
                out[first + n, y] = value


def _filter_down(plane: Floats, keep: float) -> None:
    """Down and up, twice. Past the rim, the light is taken to go on as it is there."""
    last = plane.shape[0] - 1
    for x in across(plane.shape[1], lanes=PAIRED):
        past = Variable(plane[0, x])
        for _ in each(2):
            for rows in (each(1, last + 1), each(last - 1, -1, -1)):
                for y in rows:
                    plane[y, x] = past.value = (1 - keep) * plane[y, x] + keep * past.value
