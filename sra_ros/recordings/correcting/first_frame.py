"""Checking a recording's first frame, before a table is built for it.

Channels or axes in another order decode without an error, so each order is tried on a few pixels.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

import numpy as np

from sra_ros.diagnosis.plausibility import room_misfit, two_path_misfit
from sra_ros.diagnosis.setup import check_setup
from sra_ros.pipeline.config import Config
from sra_ros.recordings.channel_order import LAYOUTS, frame_of, in_our_order, planes_of, spelt_out
from sra_ros.recordings.recording import OpenCamera
from sra_ros.sensors.calibration.single_path import fit_single_path, plausible_reach
from sra_ros.sensors.decoding.decoder import Decoder
from sra_ros.sensors.decoding.layout import find_layout
from sra_ros.sensors.frame import Capture
from sra_ros.sensors.kinect2.facts import P0_SCALE
from sra_ros.support.arrays import Array, Complexes
from sra_ros.support.errors import InputError

_PIXELS = 256
_FEWEST_LIT = 24
_ALIGNED = 0.9
_FITS, _BEYOND_DOUBT, _CLEARLY_BETTER = 0.2, 0.05, 0.6
# A wrong order can leave every phase near zero, which fits a surface at the lens perfectly.
_NEAREST_SURFACE = 0.15


def check_first_frame(recording: OpenCamera, capture: Capture) -> list[str]:
    """A sentence for each fault. Raises InputError if the frame cannot be decoded at all."""
    config = recording.config
    v = decoded(config, capture)
    faults = check_setup(v, config.calibrated_settings(), config.sensor)
    # The orders are tried without the calibration, so they cannot judge what it has mended.
    is_settled = capture.frame.is_packet or (config.calibration and not faults)
    if not is_settled and (flags := better_order(recording)):
        return [f"The channels seem to be in another order. They would fit with {flags}"]
    return faults


def decoded(config: Config, capture: Capture) -> Complexes:
    calibration = config.calibration
    p0_scale = calibration.p0_scale if calibration else P0_SCALE
    decoder = Decoder(config.correction.frequencies_hz, config.sensor, p0_scale)
    decoder.set_p0_tables(capture.p0_tables)
    v = decoder.decode(capture.frame, capture.camera)
    return calibration.apply(v) if calibration else v


def better_order(recording: OpenCamera) -> str | None:
    """The flags under which the recording's first frame is clearly more like a scene."""
    config, count = recording.config, len(recording.config.correction.frequencies_hz)
    misfits: dict[str, float] = {}
    sharp = 1.0
    with contextlib.suppress(InputError):
        for axes, stored in recording.first_as_stored():
            sample = _some_pixels(config, stored)
            for layout in dict.fromkeys([recording.layout, "", *LAYOUTS[1:]]):
                flags = [f"--axes {axes}"] if axes else []
                if layout != recording.layout:
                    flags.append(
                        f"--layout {spelt_out(layout, count)}" if layout else "no --layout"
                    )
                unit = _read_as(config, sample, layout)
                misfits[" and ".join(flags)] = _misfit_to_a_room(config, unit)
                if misfits[""] < _BEYOND_DOUBT:
                    return None
                if not flags:
                    sharp = _misfit_to_two_returns(config, unit)
    best = min(misfits, key=misfits.__getitem__, default="")
    if not best or sharp < _CLEARLY_BETTER * misfits[best]:
        return None
    return best if misfits[best] < min(_FITS, _CLEARLY_BETTER * misfits[""]) else None


def _read_as(config: Config, sample: Array, layout: str) -> "Complexes | None":
    """The brighter pixels, scaled to length 1. None if the layout leaves too few."""
    hz = config.correction.frequencies_hz
    if layout and not _could_be(sample, layout):
        return None
    try:
        frame = frame_of(in_our_order(sample, layout, len(hz)) if layout else sample)
        v = Decoder(hz, replace(config.sensor, samples_per_frequency=0)).decode(frame)[:, 0]
    except InputError:
        return None
    v = v[:, np.isfinite(v).all(0) & v.any(0)].astype(complex)
    if v.shape[1] < _FEWEST_LIT:
        return None
    norms = np.linalg.norm(v, axis=0)
    return np.asarray(v / norms)[:, norms >= np.median(norms)]


def _some_pixels(config: Config, capture: Capture) -> Array:
    """The samples of the same scattered pixels each time, as (channels, 1, pixels)."""
    count, samples = len(config.correction.frequencies_hz), config.sensor.samples_per_frequency
    planes = planes_of(capture.frame, find_layout(capture.frame, count, samples, capture.camera))
    pixels = planes[0].size
    chosen = np.random.default_rng(0).choice(pixels, min(pixels, _PIXELS), replace=False)
    rows, columns = np.unravel_index(chosen, planes.shape[1:])
    return planes[:, None, rows, columns]


def _could_be(sample: Array, layout: str) -> bool:
    """An amplitude is never negative."""
    letters = spelt_out(layout, len(sample) // 2).removesuffix("-deg")
    if set(letters) != {"a", "p"} or len(letters) != len(sample):
        return True
    return not (sample[[letter == "a" for letter in letters]] < 0).any()


def _misfit_to_two_returns(config: Config, unit: "Complexes | None") -> float:
    """As from a pane and what lies behind it. Two frequencies always fit, which tells nothing."""
    if unit is None or len(unit) == 2:
        return 1.0
    hz, reach = config.correction.frequencies_hz, plausible_reach(config.correction)
    if np.median(fit_single_path(unit, hz, reach)[0]) <= _NEAREST_SURFACE:
        return 1.0
    return two_path_misfit(unit, hz, reach, longest_detour=reach)


def _misfit_to_a_room(config: Config, unit: "Complexes | None") -> float:
    """Under the settings or their commonest mistakes."""
    if unit is None:
        return 1.0
    hz, reach = config.correction.frequencies_hz, plausible_reach(config.correction)

    def misfits() -> Iterator[float]:
        usual = {hz, tuple(sorted(hz)), tuple(sorted(hz, reverse=True))}
        for order in permutations(hz) if len(hz) <= 3 else usual:
            for signed in (unit, unit.conj()):
                distance, residual = fit_single_path(signed, order, reach)
                if np.median(distance) > _NEAREST_SURFACE:
                    # A wrong order often suits half of the pixels, so each quarter has its say.
                    quarters = np.array_split(signed[:, residual.argsort()], 4, axis=1)
                    yield float(np.mean([room_misfit(it, order, reach) for it in quarters]))

    # Where one channel of a pair swamps the other, its phases lie on a line, as few scenes' do.
    on_a_line = np.abs(np.exp(2j * np.angle(unit)).mean(1)).min() > _ALIGNED
    return min(misfits(), default=1.0) + _BEYOND_DOUBT * bool(on_a_line)
