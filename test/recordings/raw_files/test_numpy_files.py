import io
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sra_ros.recordings.raw_files.reader import read_raw
from sra_ros.sensors.camera import Camera
from sra_ros.sensors.decoding.decoder import Decoder
from sra_ros.sensors.kinect2.facts import FREQUENCIES_HZ
from sra_ros.sensors.settings import SensorSettings
from sra_ros.support.errors import InputError

V = np.random.default_rng(0).normal(0, 200, (3, 14, 16, 2)).view(complex)[..., 0]
STEPS = (V[:, None] * 1j ** np.arange(4)[:, None, None]).real.reshape(12, 14, 16)
K = np.array([[20, 0, 7.5], [0, 21, 6.5], [0, 0, 1]])


def decoded(path):
    decoder = Decoder(FREQUENCIES_HZ, SensorSettings())
    return [decoder.decode(capture.frame) for capture in read_raw(path)]


def header(shape, descr="<c8"):
    stream = io.BytesIO()
    fields = {"descr": descr, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream, fields)
    return stream.getvalue()


def saved(save, *arrays, **named):
    stream = io.BytesIO()
    save(stream, *arrays, **named)
    return stream.getvalue()


def zipped(data):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("v.npy", data)
    return stream.getvalue()


@pytest.mark.parametrize(
    "array",
    [
        V,
        V.astype(">c8"),
        np.asfortranarray(V),
        V.transpose(1, 2, 0),
        np.ascontiguousarray(V.transpose(1, 2, 0)).view(float),
        STEPS,
        STEPS.round().astype(">i2").transpose(1, 2, 0),
        (STEPS + 2048).round().astype(np.uint16),
        STEPS.round().astype(np.int64),
    ],
)
def test_any_arrangement_gives_the_measurement(tmp_path, array):
    np.save(tmp_path / "frame.npy", array)
    np.testing.assert_allclose(decoded(tmp_path / "frame.npy"), [V], atol=1)


@pytest.mark.parametrize("order", ["C", "F"])
def test_an_archive_holds_a_sequence_and_its_camera(tmp_path, order):
    frames = np.array([V, 2 * V], order=order)
    np.savez_compressed(tmp_path / "two.npz", v=frames, K=K, distance=np.ones(3))
    np.testing.assert_allclose(decoded(tmp_path / "two.npz"), frames, rtol=1e-6)
    first, second = read_raw(tmp_path / "two.npz")
    assert first.camera == Camera(16, 14, 20, 21, 7.5, 6.5)
    assert second.stamp_ns - first.stamp_ns == 33_333_333


def test_a_folder_is_read_in_natural_order(tmp_path):
    for number in (10, 2, 1):
        np.savez(tmp_path / f"frame{number}.npz", number * V)
    np.testing.assert_allclose(decoded(tmp_path), [V, 2 * V, 10 * V], rtol=1e-6)


def test_frames_before_a_cut_are_kept(tmp_path):
    (tmp_path / "cut.npy").write_bytes(saved(np.save, [V, V])[:-1])
    captures = read_raw(tmp_path / "cut.npy")
    assert next(captures).frame.width == 16
    with pytest.raises(InputError, match="cut short"):
        next(captures)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "not a NumPy array"),
        (b"\x93NUMPY\x02\x00\xff\xff\xff\xff", "header is damaged"),
        (saved(np.save, np.array([{}], object)), "pickles are never loaded"),
        (header((3, 10**5, 10**5)), "the limit is 16,777,216"),
        (zipped(header((3, 10**5, 10**5))), "the limit is 16,777,216"),
        (header((80, 4096, 4096)), "bytes would be read at once"),
        (header((3, -1, 4)), "is empty"),
        (header((10**18, 3, 8, 8)), "cut short"),
        (saved(np.save, np.ones((4, 4))), r"shaped \(4, 4\)"),
        (saved(np.save, np.ones((1, 90, 90))), "no first or last axis of 2 to"),
        (saved(np.savez, a=V, b=V), "named v; its arrays are: a, b"),
        (saved(np.savez, v=V, K=np.eye(4)), "K must be a real 3 × 3"),
        (saved(np.savez, v=V)[:-40], "is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_by_name_and_cause(tmp_path, data, message):
    (tmp_path / "bad.npz").write_bytes(data)
    with pytest.raises(InputError, match=f"bad.npz.*{message}"):
        decoded(tmp_path / "bad.npz")


@given(st.integers(0, 10**6), st.integers(1, 255))
def test_a_changed_byte_in_an_archive_never_changes_a_frame(tmp_path_factory, place, change):
    data = bytearray(saved(np.savez_compressed, v=V[:, :4, :4]))
    data[place % len(data)] ^= change
    path = tmp_path_factory.mktemp("changed") / "frame.npz"
    path.write_bytes(data)
    try:
        np.testing.assert_allclose(decoded(path), [V[:, :4, :4]], rtol=1e-6)
    except InputError as error:
        assert "frame.npz" in str(error)
