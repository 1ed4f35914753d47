import subprocess
from pathlib import Path

import numpy as np
import pytest
from colored_wall import align
from sensors.kinect2.factory import COLOR_VALUES, DEPTH_CAMERA, DEPTH_LENS

from sra_ros.pipeline.align import Aligner
from sra_ros.pipeline.rectify import Rectifier
from sra_ros.sensors.kinect2.color import color_camera_from_device
from sra_ros.sensors.kinect2.compiler import DriverError, find_library
from sra_ros.sensors.kinect2.facts import FIELDS, camera_from_device
from sra_ros.sensors.lenses.mounting import color_pose
from sra_ros.support.errors import InputError


def build_registration(folder):
    try:
        prefix, library = find_library()
    except DriverError:
        pytest.skip("libfreenect2 is not installed")
    source, program = Path(__file__).with_name("registration.cpp"), folder / "registration"
    linking = [library, f"-Wl,-rpath,{library.parent}"]
    subprocess.run(["c++", f"-I{prefix / 'include'}", source, *linking, "-o", program], check=True)
    return program


def compare(program, depth_lens, color_values, depth):
    """How far each pixel's colour is read from Registration's, in depth pixels; NaN if unseen."""
    given = np.r_[depth_lens, color_values, 1000 * depth[:, ::-1].ravel()].astype(np.float32)
    output = subprocess.run([program], input=given.tobytes(), capture_output=True, check=True)
    _, index = np.frombuffer(output.stdout, np.int32).reshape(2, 424, 512)[:, :, ::-1] - 1
    theirs = np.where(index < 0, np.nan, [1919 - index % 1920, index // 1920])

    camera = camera_from_device(dict(zip(FIELDS, depth_lens, strict=True)))
    color = color_camera_from_device(color_values, camera)
    aligner = Aligner(Rectifier(camera), color)
    rectified = aligner.rectifier.depth(depth)
    # Triangle waves of 256 pixels survive interpolation, and tell a distance in pixels.
    rows, columns = np.indices((1080, 1920))
    misses = []
    for phase in (0, 128):
        waves = [np.abs((place + phase) % 510 - 255) for place in (columns, rows, theirs)]
        photograph = np.stack([*waves[:2], np.ones_like(rows)], -1).astype(np.uint8)
        ours = align(aligner, rectified, photograph).transpose(2, 0, 1)
        misses.append(np.where(ours[2], np.abs(ours[:2] - waves[2]), np.nan))
    return np.hypot(*np.max(misses, 0)) * camera.fx / color.fx, index >= 0


def test_colour_is_read_within_a_depth_pixel_of_libfreenect2s_registration(tmp_path):
    program = build_registration(tmp_path)
    for z in (0.5, 4.5):
        depth = np.full((424, 512), z, np.float32)
        misses, seen = compare(program, DEPTH_LENS, COLOR_VALUES, depth)
        assert np.nanmax(misses) < 1 and np.nanmean(misses) < 0.3
        assert np.isfinite(misses).sum() > 0.99 * seen.sum() > 170_000


def test_the_fitted_camera_sits_right_of_the_depth_camera_and_looks_the_same_way():
    color = color_camera_from_device(COLOR_VALUES, DEPTH_CAMERA)
    axes, centre = color_pose(color)
    np.testing.assert_allclose(centre, [0.053, 0, 0], atol=0.001)
    np.testing.assert_allclose(axes, np.eye(3), atol=0.02)
    # At shift_d there is no parallax, and the constant terms alone place the optical axis.
    on_axis = color.project(axes.T @ ([0, 0, 0.863] - centre))
    np.testing.assert_allclose(
        on_axis, [959.5 - 0.16 / 0.002199, 539.5 + 0.02 / 0.002199], atol=2.5
    )


@pytest.mark.parametrize("value", [0, 1, np.nan, np.inf, 1e30])
def test_values_that_describe_no_camera_are_refused(value):
    with pytest.raises(InputError, match="describes no camera"):
        color_camera_from_device([value] * 26, DEPTH_CAMERA)
