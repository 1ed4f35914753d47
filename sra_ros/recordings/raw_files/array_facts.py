"""What the small arrays beside the frames say about the camera."""

import math
from collections.abc import Container, Mapping
from typing import Any

import numpy as np

from sra_ros.pipeline.config import SPECS
from sra_ros.recordings.raw_files.stored_arrays import StoredArray
from sra_ros.recordings.source import INTRINSICS_HINT, Source
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.support.arrays import Array
from sra_ros.support.errors import InputError, SettingError

Facts = dict[str, Array]

_SETTINGS = (
    "frequencies_hz",
    "noise_sigma",
    "shot_noise",
    "samples_per_frequency",
    "invert_phase",
    "saturation_level",
    "emitter_offset",
)
_PINHOLE = ("fx", "fy", "cx", "cy")
_SYNONYMS = {
    "K": "k mtx cameramatrix intrinsics intrinsicmatrix",
    "D": "d dist distcoeffs distortion distortioncoeffs distortioncoefficients",
    "frequencies_hz": "frequencies frequenciesmhz frequency freq freqs freqshz freqsmhz fmod "
    "modulationfrequencies",
}
_MEANINGS = {name.replace("_", ""): name for name in (*_SETTINGS, *_PINHOLE, "distortion_model")}
_MEANINGS |= {word: name for name, words in _SYNONYMS.items() for word in words.split()}
_MOST_NUMBERS = 14  # as in OpenCV's longest distortion model
_MOST_MEGAHERTZ = 1000
_MAX_SKEW = 0.005
_WIDEST_VIEW = math.radians(160)


def plain_name(name: str) -> str:
    """`cameramatrix` for `calib.camera_matrix` or `cameraMatrix`."""
    return name.rpartition(".")[2].lower().replace("_", "")


def fact_named(name: str, array: StoredArray) -> str | None:
    """Which fact an array states. An image named `d` or `dist` states none."""
    fact, count = _MEANINGS.get(plain_name(name)), math.prod(array.shape)
    each_frames = array.shape[1:] if len(array.shape) == (3 if fact == "K" else 2) else (count,)
    small = count > 0 and math.prod(each_frames) <= (16 if fact == "K" else _MOST_NUMBERS)
    is_a_rate = fact == "frequencies_hz" != name and count == 1
    return fact if small and array.dtype.kind in "iufbUS" and not is_a_rate else None


def read_facts(arrays: Mapping[str, StoredArray]) -> Facts:
    """One that is repeated for each frame counts once."""
    facts = {}
    for name, array in arrays.items():
        if fact := fact_named(name, array):
            value = array.whole().squeeze()
            repeated = value.ndim == (3 if fact == "K" else 2) and (value == value[0]).all()
            facts[fact] = value[0] if repeated else value
    return facts


def stated_settings(facts: Facts, chosen: Container[str] = ()) -> dict[str, Any]:
    """Without those that the user has `chosen` instead."""
    facts = {name: value for name, value in facts.items() if name not in chosen}
    values = {name: facts[name].ravel().tolist() for name in _SETTINGS if name in facts}
    values = {name: items[0] if len(items) == 1 else items for name, items in values.items()}
    hz = facts.get("frequencies_hz")
    if hz is not None and hz.dtype.kind in "iuf" and hz.max() <= _MOST_MEGAHERTZ:
        values["frequencies_hz"] = 1e6 * hz.ravel().astype(float)
    try:
        return {name: SPECS[name].read(name, value) for name, value in values.items()}
    except SettingError as error:
        raise InputError(f"{error}. A flag of that name overrides the file") from None


def camera_for(source: Source, facts: Facts, width: int, height: int) -> Camera | None:
    if source.intrinsics and ("K" in facts or "D" not in facts or source.intrinsics[4:]):
        return source.given_camera(width, height)
    if source.intrinsics:  # they complete a file that has only the distortion
        facts = facts | {"K": np.array(source.intrinsics)}
    try:
        return _stated_camera(facts, width, height)
    except ValueError as error:
        raise InputError(f"{error}. {INTRINSICS_HINT}") from None


def _stated_camera(facts: Facts, width: int, height: int) -> Camera | None:
    if "K" in facts:
        pinhole = _pinhole(facts["K"].astype(float))
    elif all(name in facts for name in _PINHOLE):
        pinhole = [float(facts[name].flat[0]) for name in _PINHOLE]
    else:
        return None
    distortion = tuple(facts["D"].ravel().tolist()) if "D" in facts else ()
    model = "rational_polynomial" if len(distortion) > 5 else "plumb_bob"
    if "distortion_model" in facts:
        model = str(facts["distortion_model"].astype(str).flat[0]).strip().lower()
    fx, fy, cx, cy = pinhole
    camera = Camera(width, height, fx, fy, cx, cy, distortion, model)
    if max(width / fx, height / fy) / 2 > math.tan(_WIDEST_VIEW / 2):
        raise InputError(f"K is not in pixels: its focal lengths are {fx:g} and {fy:g}")
    return camera


def _pinhole(k: Array) -> list[float]:
    """From K by rows or, as MATLAB has it, by columns; from a projection; or as they are."""
    if k.shape == (4,):
        return list(k)
    k = k.reshape(3, 3) if k.shape == (9,) else k
    if k.shape not in ((3, 3), (3, 4), (4, 4)):
        raise InputError(f"K must be one 3 × 3 matrix for all frames, not {k.shape}")
    k = k[:3, :3].T if k[2, :2].any() else k[:3, :3]
    if np.tril(k, -1).any() or k[2, 2] not in (0, 1) or abs(k[0, 1]) > _MAX_SKEW * abs(k[1, 1]):
        raise InputError(f"K is not [[fx, 0, cx], [0, fy, cy], [0, 0, 1]], but {k.tolist()}")
    return [k[0, 0], k[1, 1], k[0, 2], k[1, 2]]
