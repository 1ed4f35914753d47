"""The library's entry point: measurements in, distances out."""

import os
from collections.abc import Sequence
from dataclasses import asdict
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sra_ros.core.engine import Engine, Hints, as_measurement
from sra_ros.core.result import Result
from sra_ros.core.settings import Settings
from sra_ros.core.table.paper.backscattering import backscattering
from sra_ros.pipeline.config import Config
from sra_ros.pipeline.geometry import Geometry
from sra_ros.sensors.calibration.camera_errors import Calibration
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.support.arrays import Complexes, Floats
from sra_ros.support.declaration import check_names, specs
from sra_ros.support.errors import SettingError

Pinhole = tuple[float, float, float, float]
"""fx, fy, cx, cy"""


class Corrector:
    """Removes multipath from multi-frequency time-of-flight measurements.

    The keywords are the node's parameters of the same names. The first correction with some
    settings builds their table. With `intrinsics`, a 3 × 3 matrix K or `(fx, fy, cx, cy)`, it
    also uses the floor's plane.

    A measurement `v` is complex, with one entry for each frequency along its first axis. A return
    of strength `a` at distance `d` is `a·exp(+4πi·f·d/c)`. An infinite sample marks saturation,
    and one that is NaN or masked marks missing data.
    """

    def __init__(
        self,
        *,
        frequencies_hz: ArrayLike = Settings.frequencies_hz,
        method: str = Settings.method,
        lut_path: str | os.PathLike[str] | None = Settings.lut_path,
        epsilon: float = Settings.epsilon,
        invalidation_threshold: float = Settings.invalidation_threshold,
        noise_sigma: float | Sequence[float] | Floats = Settings.noise_sigma,
        shot_noise: float = Settings.shot_noise,
        white_level: float = Settings.white_level,
        min_range: float = Settings.min_range,
        max_range: float = Settings.max_range,
        use_neighbors: bool = Settings.use_neighbors,
        remove_foreign_light: bool = Settings.remove_foreign_light,
        remove_interreflections: bool = Settings.remove_interreflections,
        camera_roll_deg: float = Settings.camera_roll_deg,
        threads: int = Settings.threads,
        calibration_path: str | os.PathLike[str] | None = "",
        intrinsics: ArrayLike | None = None,
        **misspelt: object,
    ) -> None:
        given, names = locals(), [*specs(Settings), "calibration_path"]
        check_names(misspelt, [*names, "intrinsics"])
        config = Config.from_values({name: given[name] for name in names})
        self._settings = config.calibrated_settings()
        self._calibration = config.calibration
        self._pinhole = None if intrinsics is None else _read_pinhole(intrinsics)
        if self._settings.remove_interreflections and not self._pinhole:
            raise SettingError("remove_interreflections needs the lens: give intrinsics")
        # A named table is checked at once. Any other waits for a call that needs it.
        self._loaded = Engine(self._settings) if self._settings.lut_path else None

    def correct(self, v: ArrayLike) -> Result:
        """The first surface in an image `(m, H, W)`, or in unrelated pixels `(m, N)`."""
        v = self._calibrated(v)
        is_image = v.ndim == 3 and v.size > 0
        rays = _rays(self._pinhole, *v.shape[1:]) if self._pinhole and is_image else None
        return self._engine.correct(v, Hints(rays=rays)).result

    def uncorrected(self, v: ArrayLike) -> Floats:
        """The paper's Opt-Single distance, for comparison. NaN if dark, bad or out of range."""
        return self._engine.uncorrected(self._calibrated(v))

    def backscattering(self, v: ArrayLike) -> tuple[Floats, Floats]:
        """Distances, and the strength of the return that the paper's L1 program finds at each.

        `v` is one measurement, `(m,)`. The distances reach past `max_range`, as light does.
        """
        return backscattering(self._calibrated(v), self._settings)

    def __reduce__(self) -> tuple[Any, ...]:
        # The table stays behind: the other process reads it from the cache.
        keywords = (*asdict(self._settings).items(), ("intrinsics", self._pinhole))
        return _received, (type(self), keywords, self._calibration)

    @property
    def _engine(self) -> Engine:
        # Without a lock, which a fork could inherit held. Threads that race share one table.
        engine = self._loaded = self._loaded or Engine(self._settings)
        return engine

    def _calibrated(self, v: ArrayLike) -> Complexes:
        v = as_measurement(v, len(self._settings.frequencies_hz))
        return self._calibration.apply(v) if self._calibration else v


@lru_cache(maxsize=4)
def _received(
    kind: type[Corrector], keywords: tuple[tuple[str, Any], ...], calibration: Calibration | None
) -> Corrector:
    """Kept, because a pool sends the corrector anew with each task, and then drops it."""
    corrector = kind(**dict(keywords))
    corrector._calibration = calibration
    return corrector


def _read_pinhole(intrinsics: ArrayLike) -> Pinhole:
    try:
        numbers = np.asarray(intrinsics, float).ravel()
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if len(numbers) == 9 and not numbers[6:8].any():
        numbers = numbers[[0, 4, 2, 5]]
    if len(numbers) != 4 or not np.isfinite(numbers).all() or numbers[:2].min() <= 0:
        raise SettingError(
            "intrinsics must be [[fx, 0, cx], [0, fy, cy], [0, 0, 1]] or (fx, fy, cx, cy), with "
            f"positive focal lengths, not {intrinsics!r:.200}"
        )
    fx, fy, cx, cy = numbers.tolist()
    return fx, fy, cx, cy


@lru_cache(maxsize=4)
def _rays(pinhole: Pinhole, height: int, width: int) -> Floats:
    return Geometry(Camera(width, height, *pinhole), 0.0, 1).rays
