"""The public entry point: measurements in, distances out."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sra_ros.core.arrays import Floats
from sra_ros.core.declaration import check_names, specs
from sra_ros.core.model import specular
from sra_ros.core.result import Reason, Result
from sra_ros.core.settings import Settings


class Corrector:
    """Finds the one path that explains each measurement best."""

    def __init__(self, **settings: Any) -> None:
        check_names(settings, specs(Settings))
        self._settings = Settings(**settings)

    def correct(self, v: ArrayLike) -> Result:
        v = np.asarray(v)
        distance = self.uncorrected(v)
        reason = np.zeros(distance.shape, np.uint8)
        reason[distance < self._settings.min_range] = Reason.TOO_NEAR
        reason[distance > self._settings.max_range] = Reason.TOO_FAR
        reason[np.abs(v).max(0) < 5 * max(self._settings.sigmas)] = Reason.DARK
        reason[np.isnan(v).any(0)] = Reason.NO_DATA
        reason[np.isinf(v).any(0)] = Reason.SATURATED
        valid = reason == Reason.VALID
        distance[~valid] = np.nan
        return Result(distance, valid, valid.astype(np.float32), reason)

    def uncorrected(self, v: ArrayLike) -> Floats:
        """The paper's Opt-Single: the one distance that explains each measurement best."""
        v = np.asarray(v)
        frequencies = np.array(self._settings.frequencies_hz)
        top = frequencies.argmax()
        wavelength = 299_792_458 / 2 / frequencies[top]
        wraps = np.arange(int(self._settings.max_range / wavelength) + 3) * wavelength
        flat = np.nan_to_num(v.reshape(len(v), -1), posinf=0, neginf=0)
        near = np.angle(flat[top]) / (2 * np.pi) % 1 * wavelength
        turned = flat * specular(frequencies, -near)
        best = (turned.T @ specular(frequencies, -wraps)).real.argmax(1)
        return np.asarray(near + wraps[best], np.float32).reshape(v.shape[1:])
