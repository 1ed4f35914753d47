from dataclasses import replace

import numpy as np
import pytest

from sra_ros.core.result import Reason
from sra_ros.core.settings import Settings
from sra_ros.pipeline.averaging import FrameAverage
from sra_ros.pipeline.config import Config
from sra_ros.pipeline.processor import Processor
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.lenses.camera import Camera, kinect2_camera
from sra_ros.sim.obstacles import wall
from sra_ros.sim.sensor import KINECT
from sra_ros.support.errors import InputError, SettingError

CAMERA = kinect2_camera(128)
DIM_WALL = wall(CAMERA, 3.0, 0.05).v
PERIOD_NS = 33_000_000


class Stream:
    def __init__(self, camera=CAMERA, **settings):
        self.processor = Processor(Config.from_values(settings))
        self.camera = camera
        self.stamp_ns, self._rng = 10**12, np.random.default_rng(0)

    def show(self, v, frames=1):
        for _ in range(frames):
            self.stamp_ns += PERIOD_NS
            frame = RawFrame.from_complex(KINECT.read_out(v, self._rng))
            outputs = self.processor.process(Capture(self.stamp_ns, "", frame, self.camera))
        return outputs


def noise_of(outputs, v):
    return np.sqrt(np.mean(np.abs(outputs.measurement - v) ** 2) / 2)


@pytest.mark.parametrize("size", [2, 4])
def test_binned_points_lie_on_the_wall_in_the_middle_of_their_squares(size):
    camera = replace(CAMERA, width=127, height=105)
    outputs = Stream(camera, binning=size).show(wall(camera, 1.2, 0.6).v)
    height, width = 105 // size, 127 // size
    assert outputs.ir.shape == outputs.depth_rect.shape == (height, width)
    slopes = camera.slopes()[:, : height * size, : width * size]
    middles = slopes.reshape(2, height, size, width, size).mean((2, 4))
    np.testing.assert_allclose(outputs.camera.slopes(), middles, atol=3e-4)
    assert (np.abs(outputs.points[..., 2] - 1.2) < 0.02).mean() > 0.98


def test_binning_scales_the_rectified_camera_too():
    camera = Camera(
        64, 48, 60, 60, 31.5, 23.5, projection=(50, 0, 29.5, -4, 0, 50, 21.5, 0, 0, 0, 1, 0)
    )
    assert camera.binned(2).p == (25, 0, 14.5, -2, 0, 25, 10.5, 0, 0, 0, 1, 0)
    assert camera.binned(1) == camera


def test_a_saturated_pixel_marks_its_square_and_a_dead_one_does_not():
    v = wall(CAMERA, 1.2, 0.6).v
    v[:, 40, 41], v[1, 60, 61], v[:, 20:22, 20:22] = 1e5, np.nan, np.nan
    reason = Stream(binning=2).show(v).reason
    found = reason[20, 20], reason[30, 30], reason[10, 10]
    assert found == (Reason.SATURATED, Reason.VALID, Reason.NO_DATA)


def test_a_binning_that_cannot_be_is_refused():
    with pytest.raises(SettingError, match="binning must be 1, 2 or 4, not 3"):
        Stream(binning=3)
    with pytest.raises(InputError, match="binning is 4, but the frame is only 128 × 3"):
        Stream(binning=4).show(DIM_WALL[:, :3])


@pytest.mark.parametrize("albedo", [0.05, 1.0])
def test_the_noise_of_a_still_scene_falls_with_the_root_of_the_frames(albedo):
    v = wall(CAMERA, 3 - 2 * albedo, albedo).v
    mean = Stream(average_frames=16).show(v, 16)
    assert 3.3 < noise_of(Stream().show(v), v) / noise_of(mean, v) < 4.1


def test_a_thing_that_crosses_is_right_at_once_and_leaves_no_trail():
    stream, thing = Stream(average_frames=30), wall(CAMERA, 1.5, 0.3).v
    stream.show(DIM_WALL, 30)
    for left in (40, 50, 60):
        v = DIM_WALL.copy()
        v[:, 30:70, left : left + 15] = thing[:, 30:70, left : left + 15]
        depth = stream.show(v).depth
        assert (np.abs(depth[32:68, left + 2 : left + 13] - 1.5) < 0.05).mean() > 0.98
        assert not (depth[30:70, 30 : left - 1] < 2).any()


def test_a_change_below_each_pixels_noise_is_found_from_their_neighbours():
    stream, nearer = Stream(average_frames=30), wall(CAMERA, 2.75, 0.05).v
    stream.show(DIM_WALL, 30)
    mean = stream.show(nearer).measurement
    middle = np.s_[:, 35:70, 45:85]
    assert abs((mean - nearer)[middle].mean((1, 2))).max() < 4  # of a change of 9.5


@pytest.mark.parametrize("jump_ns", [-(10**9), 10**9])
def test_a_cut_starts_afresh_and_earlier_outputs_stay(jump_ns):
    stream = Stream(average_frames=30)
    before = stream.show(DIM_WALL, 9)
    stream.show(DIM_WALL)
    stream.stamp_ns += jump_ns
    assert noise_of(stream.show(DIM_WALL), DIM_WALL) > 3.4
    assert 1.1 < noise_of(before, DIM_WALL) < 1.35


def test_the_count_of_frames_stops_at_the_setting_and_survives_bad_pixels():
    average, v = FrameAverage(3, Settings(), 1), np.full((3, 2, 9), 50, np.complex64)
    spoilt = v.copy()
    spoilt[:, 0, 0], spoilt[:, 0, 1] = np.inf, np.nan
    counts = [average.add(each.copy())[0, :3].tolist() for each in (v, spoilt, v, v)]
    assert counts == [[1, 1, 1], [1, 1, 2], [1, 1, 3], [2, 2, 3]]
