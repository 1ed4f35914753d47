"""Adding to a calibration what a tape measure shows: the delay that all frequencies share."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from sra_ros.core.frequencies import unambiguous_range
from sra_ros.core.model import wavenumbers
from sra_ros.sensors.calibration.camera_errors import Calibration
from sra_ros.sensors.calibration.fit import rounded
from sra_ros.sensors.calibration.pattern import pattern_image
from sra_ros.sensors.calibration.surface import Surface, range_errors
from sra_ros.support.errors import InputError

_MOST_OFFSET, _MOST_DISAGREEMENT = 0.15, 0.03
_LEAST_BEND = 0.005  # m, root mean square; a wall and its faint multipath bend by less


def with_range_errors(
    calibration: Calibration,
    surfaces: Sequence[Surface],
    taped: Sequence[float],
    image_size: tuple[int, int],
    accept_large_errors: bool,
) -> Calibration:
    """`taped` holds the shortest distance to each of the first few `surfaces`."""
    period = unambiguous_range(calibration.frequencies_hz)
    each = []
    for surface, distance in zip(surfaces, taped, strict=False):
        wraps = np.round((distance - surface.distance.min()) / period)
        moved = dataclasses.replace(surface, distance=surface.distance + wraps * period)
        each.append(range_errors(moved, distance))
    offsets = np.array(each)[:, 0]
    readings = ", ".join(
        f"{d + offset:.3f} m for {d:g} m" for d, offset in zip(taped, offsets, strict=True)
    )
    if np.ptp(offsets) > _MOST_DISAGREEMENT:
        raise InputError(
            f"the camera reads {readings}, which is not a constant error. Give the measured "
            "distances in the order of the recordings, and check frequencies_hz"
        )
    if abs(offsets.mean()) > _MOST_OFFSET and not accept_large_errors:
        raise InputError(
            f"the camera reads {readings}, and is rarely over {100 * _MOST_OFFSET:g} cm off. The "
            "first measured distance belongs to the first recording, and is in metres. If it is "
            "right, pass --accept-large-errors"
        )
    offset, *bend = np.mean(each, axis=0)
    calibration = dataclasses.replace(calibration, range_offset_m=round(offset, 4))
    if np.sqrt(np.mean(pattern_image(np.array(bend), (32, 32)) ** 2)) < _LEAST_BEND:
        return calibration
    degrees = np.degrees(np.outer(wavenumbers(calibration.frequencies_hz), bend))
    for total, row in zip(degrees, calibration.pattern_phase_deg, strict=False):
        total[: len(row)] += row
    pattern = tuple(rounded(row, 3) for row in degrees)
    return dataclasses.replace(calibration, image_size=image_size, pattern_phase_deg=pattern)
