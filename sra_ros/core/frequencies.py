"""What a set of modulation frequencies can resolve, and which of them share a table."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from sra_ros.core.model import SPEED_OF_LIGHT

_INDISTINCT_TURNS = 0.01  # phases that differ by less are equal to a real camera
_MOST_WRAPS = 1000


def wavelength(frequency_hz: float) -> float:
    """The distance over which the phase makes one turn: the paper's λ."""
    return SPEED_OF_LIGHT / (2 * frequency_hz)


def wraps_until_repeat(frequencies_hz: Sequence[float], tolerance: float) -> int:
    """Turns of the highest frequency before all phases are back within `tolerance` turns."""
    wraps = np.arange(1, _MOST_WRAPS + 1)
    phases = np.outer(wraps, frequencies_hz) / max(frequencies_hz)
    repeats = np.abs(phases - phases.round()).max(axis=1) <= tolerance
    return int(wraps[repeats.argmax()]) if repeats.any() else _MOST_WRAPS


def unambiguous_range(frequencies_hz: Sequence[float]) -> float:
    """The distance at which a surface looks like one at distance zero."""
    return wraps_until_repeat(frequencies_hz, _INDISTINCT_TURNS) * wavelength(max(frequencies_hz))


def triples(frequencies_hz: Sequence[float]) -> list[tuple[float, ...]]:
    """Groups of up to three rising frequencies that together use all, the farthest-seeing first.

    A table on four frequencies would have six dimensions, so larger sets get two tables.
    """
    rising = sorted(frequencies_hz)
    choices = list(combinations(rising, min(3, len(rising))))
    first = max(choices, key=_merit)
    unused = set(rising) - set(first)
    if not unused:
        return [first]
    return [first, max((group for group in choices if unused <= set(group)), key=_merit)]


def _merit(group: tuple[float, ...]) -> tuple[float, ...]:
    """Range first. Then a wide band, whose low end sees the tails and whose top sees detail."""
    low, mid, top = group[0], group[1], group[-1]
    return round(unambiguous_range(group), 3), top / low, -abs(mid / top - 0.65)


def resolved_range(frequencies_hz: Sequence[float]) -> float:
    """The largest `max_range` that these frequencies allow."""
    return unambiguous_range(triples(frequencies_hz)[0])
