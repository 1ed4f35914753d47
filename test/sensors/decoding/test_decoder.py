import array
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from raw_frames import FREQUENCIES, TYPES, frame_of, planes_of, random_measurement

from sra_ros.sensors.decoding.decoder import Decoder
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sensors.settings import SensorSettings
from sra_ros.sensors.topics import MissingInput
from sra_ros.support.errors import InputError, SettingError

# More pixels than a kernel's block, and no multiple of it.
V = random_measurement((3, 24, 31))
CAMERA = Camera(31, 24, 30, 30, 15, 12)


def decode(frame, camera=CAMERA, frequencies=FREQUENCIES, threads=1, **settings):
    return Decoder(frequencies, SensorSettings(**settings), threads=threads).decode(frame, camera)


@pytest.mark.parametrize("stacked", [False, True])
@pytest.mark.parametrize(
    ("kind", "samples"), [(k, n) for k in TYPES for n in (2, 3, 4, 7) if (k, n) != ("16U", 2)]
)
def test_every_layout_gives_the_measurement(kind, samples, stacked):
    planes = planes_of(V, samples, offset=2048)
    for padding, big_endian in [(0, False), (3, False), (0, True), (16, True)]:
        v = decode(frame_of(planes, kind, stacked, padding, big_endian))
        assert v.dtype == np.complex64 and v.flags.c_contiguous
        np.testing.assert_allclose(v, V, atol=0.01 if kind.endswith("F") else 1)


@pytest.mark.parametrize("stacked", [False, True])
@pytest.mark.parametrize("samples", [2, 3, 4])
def test_one_parameter_reverses_the_phase_of_every_layout(samples, stacked):
    frame = frame_of(planes_of(V, samples, direction=-1), stacked=stacked)
    np.testing.assert_allclose(decode(frame), V.conj(), atol=0.01)
    np.testing.assert_allclose(decode(frame, invert_phase=True), V, atol=0.01)


@pytest.mark.parametrize("count", [2, 4, 5])
@pytest.mark.parametrize("samples", [2, 3])
def test_the_number_of_frequencies_divides_the_channels(count, samples):
    v = random_measurement((count, 3, 5))
    frequencies = tuple(1e7 * np.arange(1, count + 1))
    np.testing.assert_allclose(decode(frame_of(planes_of(v, samples)), None, frequencies), v, 1e-5)


@pytest.mark.parametrize("samples", [2, 3])
def test_threads_change_nothing(samples):
    frame = frame_of(planes_of(V, samples))
    np.testing.assert_array_equal(decode(frame, threads=3), decode(frame))


def test_any_buffer_serves_and_is_not_kept():
    frame = RawFrame.from_complex(V)
    data = bytes(frame.data)
    unaligned = np.frombuffer(b"?" + data, np.uint8)[1:]
    for buffer in (data, array.array("B", data), memoryview(data), unaligned):
        message = SimpleNamespace(**{**vars(frame), "data": buffer, "width": np.uint32(31)})
        np.testing.assert_array_equal(decode(RawFrame.from_message(message)), V.astype("c8"))
    assert not np.shares_memory(decode(frame), frame.data)


@pytest.mark.parametrize("kind", ["32F", "64F"])
@pytest.mark.parametrize("samples", [2, 4])
def test_bad_samples_spoil_only_their_own_pixels(kind, samples):
    planes = planes_of(V, samples)
    planes[1, 2, 3:8] = np.nan, np.inf, -np.inf, 3e38, -1e300 if kind == "64F" else -1e20
    v = decode(frame_of(planes, kind))
    assert np.isnan(v[0, 2, 3]) and not np.isinf(v[0, 2, 3])
    assert np.isinf(v[0, 2, 4:8]).all() and not np.isnan(v[0, 2, 4:8]).any()
    v[0, 2, 3:8] = V[0, 2, 3:8]
    np.testing.assert_allclose(v, V, atol=0.01)


@pytest.mark.parametrize(
    ("kind", "samples", "level", "saturated", "fine"),
    [
        ("16S", 3, 0, 32767, 32766),
        ("16S", 2, 0, -32768, -32766),
        ("16U", 3, 0, 65535, 0),
        ("32S", 3, 0, 2**31 - 1, 70000),
        ("16U", 4, 4095, 4095, 4094),
        ("16S", 4, 1e6, 32767, 32766),
        ("32F", 2, 5000, -5000, 4999),
    ],
)
def test_saturation(kind, samples, level, saturated, fine):
    planes = planes_of(V, samples, offset=2048)
    planes[-1, 0, :2] = saturated, fine
    v = decode(frame_of(planes, kind), saturation_level=level)
    assert np.argwhere(~np.isfinite(v)).tolist() == [[2, 0, 0]]


class TestStacks:
    frame = frame_of(planes_of(V, 4), stacked=True)

    def test_without_camera_info_the_topic_and_the_parameter_are_named(self):
        with pytest.raises(MissingInput, match=r"raw/camera_info.*samples_per_frequency") as error:
            decode(self.frame, None)
        assert error.value.topic == "raw/camera_info"

    @pytest.mark.parametrize("size", [{"height": 24 * 12}, {"height": 25}, {"width": 32}])
    def test_camera_info_that_fits_no_plane_needs_the_parameter(self, size):
        camera = replace(CAMERA, **size)
        with pytest.raises(InputError, match=r"describes none.*set samples_per_frequency"):
            decode(self.frame, camera)
        np.testing.assert_allclose(decode(self.frame, camera, samples_per_frequency=4), V, 1e-4)

    def test_a_height_with_one_reading_needs_nothing(self):
        v = V[:, :17]
        np.testing.assert_allclose(decode(frame_of(planes_of(v, 3), stacked=True), None), v, 1e-4)

    def test_the_parameter_must_divide_the_height(self):
        with pytest.raises(InputError, match="no stack of 5 equal planes"):
            decode(self.frame, samples_per_frequency=5)

    def test_mono16_is_a_stack(self):
        frame = frame_of(planes_of(V, 4, offset=2048), "16U", stacked=True)
        np.testing.assert_array_equal(decode(replace(frame, encoding="mono16")), decode(frame))


GOOD = frame_of(planes_of(V, 2))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"height": 0, "width": 0, "step": 0, "data": b"", "encoding": ""}, "empty"),
        ({"data": b""}, "holds 0 bytes"),
        ({"data": GOOD.data[:-1]}, "holds 17,855 bytes.*make 17,856"),
        ({"data": GOOD.data + b"\0"}, "holds 17,857 bytes"),
        ({"data": [1, 2]}, "not one block of bytes"),
        ({"step": 0}, "step is 0 bytes.*takes 744"),
        ({"step": 743}, "step is 743"),
        ({"step": 2**32 - 1}, "with a step of 4,294,967,295"),
        ({"width": 2**32 - 1, "height": 2**32 - 1}, "the limit is 16,777,216"),
        ({"encoding": "rgb8"}, "'rgb8' is not raw time-of-flight data"),
        ({"encoding": "32FC0"}, "not raw time-of-flight data"),
        ({"encoding": "8UC1", "width": 704, "height": 4239}, "packet: 8UC1, 704 × 4240"),
        ({"encoding": "32FC4"}, "4 channels.*check frequencies_hz"),
        ({"encoding": "32FC3"}, "3 channels"),
        ({"encoding": "32FC999"}, "999 channels"),
        ({"encoding": "16UC6"}, "cannot be unsigned"),
        ({"encoding": "32FC1", "width": 512, "height": 424}, "not a depth or IR image"),
    ],
)
def test_bad_frames_are_refused_with_the_cause(change, message):
    with pytest.raises(InputError, match=message):
        decode(replace(GOOD, **change))


def test_the_parameter_cannot_contradict_the_encoding():
    with pytest.raises(InputError, match=r"has 2 samples.*samples_per_frequency is 3"):
        decode(GOOD, samples_per_frequency=3)


def test_one_sample_is_no_layout():
    with pytest.raises(SettingError, match=r"samples_per_frequency.*not 1"):
        SensorSettings(samples_per_frequency=1)


@pytest.mark.parametrize("v", [V.real, V[0]])
def test_only_complex_planes_make_a_frame(v):
    with pytest.raises(InputError, match="complex with shape"):
        RawFrame.from_complex(v)
