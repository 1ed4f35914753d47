"""The public entry point: measurements in, distances out."""

import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sra_ros.core.paper.program import Program, diagonal_covariance, distance_grid
from sra_ros.core.result import Result, empty_result
from sra_ros.core.settings import Settings
from sra_ros.core.stages.canvas import Canvas, margin_for
from sra_ros.core.stages.sequence import stages
from sra_ros.core.stages.uncorrected import OptSingle
from sra_ros.core.table_cache import load_table
from sra_ros.support.arrays import Complexes, Floats
from sra_ros.support.declaration import check_names, specs
from sra_ros.support.errors import InputError
from sra_ros.support.limits import check_pixel_count
from sra_ros.support.threads import in_bands


class Corrector:
    """Removes multipath from multi-frequency time-of-flight measurements.

    The keywords are the node's parameters: `frequencies_hz`, `method`, `lut_path`, `epsilon`,
    `invalidation_threshold`, `noise_sigma`, `shot_noise`, `min_range`, `max_range`,
    `use_neighbors` and `threads`. The first use of some settings builds their table.

    A measurement `v` is complex, with one entry for each frequency along its first axis. A return
    of strength `a` at distance `d` is `a·exp(+4πi·f·d/c)`. An infinite sample marks saturation.
    """

    def __init__(self, **settings: Any) -> None:
        check_names(settings, specs(Settings))
        self._settings = Settings(**settings)
        self._table = load_table(self._settings)
        self._opt_single = OptSingle(self._settings)
        self._canvas = Canvas(0, 0, 0)
        self._canvas_lock = threading.Lock()

    def correct(self, v: ArrayLike) -> Result:
        """The first surface in an image `(m, H, W)`, or in unrelated pixels `(m, N)`."""
        image, shape = self._as_image(v)
        margin = margin_for(*shape) if self._settings.use_neighbors and len(shape) == 2 else 0
        result = empty_result(shape)
        with self._canvas_lock:
            canvas = self._canvas = self._canvas.resized(image.shape[1], image.shape[2], margin)
            for _, stage in stages(image, self._table, self._settings, canvas, result):
                in_bands(stage, canvas.height, self._settings.threads)
        return result

    def uncorrected(self, v: ArrayLike) -> Floats:
        """The paper's Opt-Single distance, for comparison. NaN if dark, bad or out of range."""
        image, shape = self._as_image(v)
        return self._opt_single.distance(image).reshape(shape)

    def backscattering(self, v: ArrayLike) -> tuple[Floats, Floats]:
        """Distances across the range, and the strength that the paper's L1 program gives each.

        `v` is one measurement, `(m,)`. If nothing fits it within `epsilon`, that is doubled.
        """
        image, shape = self._as_image(v)
        if image[0].size != 1 or not np.isfinite(image).all():
            fault = f"an array of {shape} pixels" if image[0].size != 1 else "NaN or infinity"
            raise InputError(f"a backscattering needs one finite measurement, not {fault}")
        settings = self._settings
        distances = distance_grid(settings.min_range, settings.max_range)
        program = Program(settings.frequencies_hz, distances, diagonal_covariance(settings.sigmas))
        epsilon = settings.epsilon
        while (strengths := program.solve(image.ravel(), epsilon)) is None:
            epsilon = max(2 * epsilon, 0.001)
        return distances, strengths

    def _as_image(self, v: ArrayLike) -> tuple[Complexes, tuple[int, ...]]:
        """`v` as complex64 (m, H, W), without a copy where possible, and the shape of `v[0]`."""
        try:
            array = np.asarray(v)
        except ValueError as error:
            raise InputError(f"v is not an array: {error}") from None
        m = len(self._settings.frequencies_hz)
        if array.dtype.kind != "c":
            raise InputError(f"v must be complex, not {array.dtype}")
        if not 1 <= array.ndim <= 3 or len(array) != m:
            raise InputError(
                f"v has shape {array.shape}, but {m} frequencies need ({m}, H, W) or ({m}, N)"
            )
        shape = array.shape[1:]
        check_pixel_count(array[0].size, "v")
        with np.errstate(over="ignore"):
            image = np.require(array, np.complex64, ["C", "A"]).reshape(m, *(1, 1, *shape)[-2:])
        image.flags.writeable = False  # else read-only input would compile every kernel again
        return image, shape
