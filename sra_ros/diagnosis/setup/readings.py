"""Which order of the frequencies and sign of the phase make a frame likeliest.

Two paths explain any measurement at two frequencies, so that a fit decides nothing. But a room
returns few of those measurements, and its pixels change together in ways that tell order and sign.
Evidence is in nats, for one typical pixel: a frame's pixels are far from independent.
"""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from sra_ros.core.settings import Settings
from sra_ros.diagnosis.setup.plausibility import room_log_odds
from sra_ros.diagnosis.setup.sample import Sample, faster_planes, later_is_dimmer
from sra_ros.sensors.calibration.single_path import plausible_reach
from sra_ros.support.arrays import Complexes, Floats

_FITTED = 40
# Every reading is tried on a few pixels, and only the best on all.
_TRIAL_PIXELS_IN_ALL, _FEWEST_TRIAL_PIXELS, _FINALISTS = 96, 2, 3
_CONTRADICTED = 1.1  # three votes to one


@dataclass(frozen=True, eq=False)
class Reading:
    planes: tuple[int, ...]
    """Plane `planes[k]` of the frame is taken for the one at frequency k."""
    inverted: bool
    unit: Complexes
    """Some of the brighter pixels, read so and scaled to length 1."""
    room_odds: float
    trend_odds: float

    @property
    def evidence(self) -> float:
        return self.room_odds + self.trend_odds


def weigh_readings(bright: Sample, settings: Settings) -> list[Reading]:
    """The present reading, then the likeliest others that the image's trends do not contradict."""
    frequencies, reach = settings.frequencies_hz, plausible_reach(settings)
    # The brighter half is nearer, and has less multipath and stray light.
    norms = np.linalg.norm(bright.v, axis=0)
    brighter = bright.only(norms >= np.median(norms))
    unit = brighter.v[:, :_FITTED] / np.linalg.norm(brighter.v[:, :_FITTED], axis=0)

    orders = np.array(list(permutations(range(len(frequencies)))))
    higher, lower = np.nonzero(np.greater.outer(frequencies, frequencies))
    faster: Floats = np.zeros((len(frequencies),) * 2)
    for_sign = 0.0
    if bright.frame.ndim == 3:
        sigma = max(settings.sigmas)
        faster, for_sign = faster_planes(brighter, sigma), later_is_dimmer(brighter, sigma)
    for_pairs = faster[orders[:, higher], orders[:, lower]]
    signs = (False,) if for_sign > _CONTRADICTED else (False, True)
    allowed = [0, *(n for n in range(1, len(orders)) if for_pairs[n].min() >= -_CONTRADICTED)]
    choices = [(order, inverted) for order in allowed for inverted in signs]

    def weigh(chosen: list[tuple[int, bool]], pixels: int) -> list[Reading]:
        signed = unit[:, :pixels], unit[:, :pixels].conj()
        read = np.stack([signed[inverted][orders[order]] for order, inverted in chosen], axis=1)
        odds = room_log_odds(read.reshape(len(unit), -1), frequencies, reach)
        return [
            Reading(
                tuple(orders[order].tolist()),
                inverted,
                read[:, n],
                float(row.mean()),
                (for_pairs[order].mean() + (-for_sign if inverted else for_sign)) / 2,
            )
            for n, ((order, inverted), row) in enumerate(
                zip(chosen, odds.reshape(len(chosen), -1), strict=True)
            )
        ]

    present, *others = choices
    if len(others) > _FINALISTS:
        trials = weigh(others, max(_TRIAL_PIXELS_IN_ALL // len(others), _FEWEST_TRIAL_PIXELS))
        ranks = np.argsort([-trial.evidence for trial in trials])
        others = [others[n] for n in ranks[:_FINALISTS]]
    now, *rivals = weigh([present, *others], _FITTED)
    return [now, *sorted(rivals, key=lambda reading: -reading.evidence)]
