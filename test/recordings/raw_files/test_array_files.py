import io
import struct
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest
from bag_helpers import sra
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from sra_ros.recordings.raw_files import array_files
from sra_ros.recordings.raw_files.reader import RawFiles
from sra_ros.recordings.source import Source
from sra_ros.sensors.decoding.decoder import Decoder
from sra_ros.sensors.kinect2.facts import FREQUENCIES_HZ
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sensors.settings import SensorSettings
from sra_ros.support.errors import InputError

V = np.random.default_rng(0).normal(0, 200, (3, 14, 16, 2)).view(complex)[..., 0]
STEPS = (V[:, None] * 1j ** np.arange(4)[:, None, None]).real.reshape(12, 14, 16)
K = np.array([[20, 0, 7.5], [0, 21, 6.5], [0, 0, 1]])


def opened(path, chosen=None, **flags):
    return RawFiles(Source(path, settings=lambda _: chosen or {}, **flags))


def decoded(path, **flags):
    files = opened(path, **flags)
    decoder = Decoder(files.config.correction.frequencies_hz, SensorSettings())
    return [decoder.decode(capture.frame) for capture in files.captures()]


def camera_of(path, **flags):
    return next(opened(path, **flags).captures()).camera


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
    first, second = opened(tmp_path / "two.npz").captures()
    assert first.camera == Camera(16, 14, 20, 21, 7.5, 6.5)
    assert second.stamp_ns - first.stamp_ns == 33_333_333


def test_a_folder_is_read_in_natural_order(tmp_path):
    for number in (10, 2, 1):
        np.savez(tmp_path / f"frame{number}.npz", number * V)
    np.testing.assert_allclose(decoded(tmp_path), [V, 2 * V, 10 * V], rtol=1e-6)


def test_frames_before_a_cut_are_kept(tmp_path):
    (tmp_path / "cut.npy").write_bytes(saved(np.save, [V, V])[:-1])
    files = opened(tmp_path / "cut.npy")
    assert [capture.frame.width for capture in files.captures()] == [16]
    assert "cut short" in files.losses[0]


@pytest.mark.parametrize("frames", [1, 2, 5])
@pytest.mark.parametrize("axes", "nfshw nsfhw nhwfs nhwsf nfhws fshwn hwfsn chwn hwcn cnhw".split())  # noqa: SIM905
def test_the_axes_are_told_from_the_shape(tmp_path, axes, frames):
    v = np.tile(V, (2, 2)) * np.arange(1, frames + 1).reshape(-1, 1, 1, 1)
    steps = (v[:, :, None] * 1j ** np.arange(4)[:, None, None]).real
    array = np.einsum(f"nfshw->{axes}", steps) if "s" in axes else np.einsum(f"nchw->{axes}", v)
    np.save(tmp_path / "v.npy", array.squeeze())
    np.testing.assert_allclose(decoded(tmp_path / "v.npy"), v, atol=0.01)


def test_axes_that_the_shape_leaves_open_are_named_and_can_be_chosen(tmp_path, caplog):
    v = np.tile(V, (2, 2)) * np.arange(1, 4).reshape(-1, 1, 1, 1)
    np.save(tmp_path / "v.npy", np.moveaxis(v, 0, -1))
    opened(tmp_path / "v.npy")
    assert "read as nhwc; --axes chwn suits it too" in caplog.text
    np.testing.assert_allclose(decoded(tmp_path / "v.npy", axes="chwn"), v, rtol=1e-6)
    with pytest.raises(InputError, match="--axes chw does not suit"):
        opened(tmp_path / "v.npy", axes="chw")


def test_two_frequencies_are_not_taken_for_steps_where_the_settings_are_unknown(tmp_path):
    np.save(tmp_path / "v.npy", np.ones((3, 4, 24, 32)))
    assert len(list(RawFiles(Source(tmp_path / "v.npy")).captures())) == 3


@pytest.mark.parametrize("save", [np.savez, lambda path, **arrays: savemat(path, arrays)])
@pytest.mark.parametrize(
    ("arrays", "flags"),
    [
        ({"amplitude": abs(V), "phase": np.angle(V) % (2 * np.pi)}, {}),
        ({"Phase_deg": np.angle(V, True).T.swapaxes(0, 1), "Amp": abs(V).T.swapaxes(0, 1)}, {}),
        ({"amp": abs(V), "phi": np.angle(V, True)}, {"layout": "aapp-deg"}),
        ({"I": V.real, "Q": V.imag}, {}),
        ({"x": V.real, "y": V.imag}, {"array": "x,y"}),
        ({"raw": STEPS, "d": abs(V[0]), "rgb": np.zeros((14, 16, 3), np.uint8)}, {}),
        ({"noisy": 2 * V, "clean": V}, {"array": "clean"}),
    ],
)
def test_the_frames_are_found_among_the_arrays(tmp_path, save, arrays, flags):
    path = tmp_path / ("a.npz" if save is np.savez else "a.mat")
    save(path, **arrays, K=K)
    np.testing.assert_allclose(decoded(path, **flags), [V], atol=0.01)
    assert camera_of(path, **flags) == Camera(16, 14, 20, 21, 7.5, 6.5)


def test_frames_may_be_numbered_arrays_or_the_cells_of_a_struct(tmp_path):
    frames = [number * V for number in range(1, 13)]
    np.savez(tmp_path / "a.npz", *frames)
    cells = np.empty(12, object)
    cells[:] = frames
    savemat(tmp_path / "a.mat", {"data": {"raw": cells, "cameraMatrix": K, "note": "mine"}})
    for name in ("a.npz", "a.mat"):
        np.testing.assert_allclose(decoded(tmp_path / name), frames, rtol=1e-6)
    assert camera_of(tmp_path / "a.mat").fy == 21


def test_a_matlab_file_that_is_hdf5_points_to_the_recipe(tmp_path):
    (tmp_path / "a.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400))
    with pytest.raises(InputError, match=r"-v7 instead.*docs/cameras\.md"):
        opened(tmp_path / "a.mat")


@pytest.mark.parametrize(
    "arrays",
    [
        {"K": K.T},
        {"K": K.T.ravel()},
        {"K": [K, K]},
        {"camera_matrix": np.c_[K, [0, 0, 0]]},
        {"intrinsics": [20, 21, 7.5, 6.5]},
        {"fx": 20, "fy": 21, "cx": 7.5, "cy": 6.5},
    ],
)
def test_the_lens_is_read_however_it_is_stored(tmp_path, arrays):
    np.savez(tmp_path / "a.npz", v=V, D=[[0.1, -0.2, 0, 0, 0.05]], **arrays)
    assert camera_of(tmp_path / "a.npz") == Camera(
        16, 14, 20, 21, 7.5, 6.5, (0.1, -0.2, 0, 0, 0.05)
    )


def test_given_intrinsics_complete_a_file_that_has_only_the_distortion(tmp_path):
    np.savez(tmp_path / "a.npz", v=V, D=[0.1, 0, 0, 0])
    assert camera_of(tmp_path / "a.npz", intrinsics=(20, 20, 8, 7)).distortion == (0.1, 0, 0, 0)


def test_a_lens_for_another_size_is_refused_and_can_be_replaced(tmp_path):
    np.savez(tmp_path / "a.npz", v=V, K=K * [[2], [2], [1]])
    assert camera_of(tmp_path / "a.npz", intrinsics=(9, 9, 8, 7)) == Camera(16, 14, 9, 9, 8, 7)
    with pytest.raises(InputError, match=r"K is for another size.*--intrinsics"):
        opened(tmp_path / "a.npz")


@pytest.mark.parametrize(
    ("in_struct", "cause"), [(False, "v has 256,000,000 pixels"), (True, "read at once")]
)
def test_a_compressed_matlab_file_is_refused_by_what_it_declares(tmp_path, in_struct, cause):
    """It holds none of that data, so reading it first would end in another error."""
    array = np.ones((17, 19, 6), np.uint8)
    plain = saved(savemat, {"v": {"raw": array} if in_struct else array})
    body = plain[136:].replace(struct.pack("<3i", 17, 19, 6), struct.pack("<3i", 16000, 16000, 6))
    packed = zlib.compress(struct.pack("<II", 14, 6 * 16000**2) + body)
    (tmp_path / "a.mat").write_bytes(plain[:128] + struct.pack("<II", 15, len(packed)) + packed)
    with pytest.raises(InputError, match=cause):
        opened(tmp_path / "a.mat")


def test_each_name_in_an_archive_is_looked_at_only_a_few_times(tmp_path, monkeypatch):
    np.savez(tmp_path / "a.npz", *[V] * 100)
    names = []
    monkeypatch.setattr(array_files, "plain_name", lambda name: names.append(name) or name)
    assert len(list(opened(tmp_path / "a.npz").captures())) == 100
    assert 100 <= len(names) < 1000


@pytest.mark.parametrize("text", ["binnning: 2", "binning: [", "frequencies_hz: [1, 2]"])
@pytest.mark.parametrize("command", ["correct", "calibrate"])
def test_a_parameter_files_fault_is_not_blamed_on_the_input(tmp_path, capsys, command, text):
    np.savez(tmp_path / "wall.npz", v=V, K=K)
    (tmp_path / "p.yaml").write_text(text)
    output = ["-o"] * (command == "calibrate") + [tmp_path / "out"]
    assert sra(command, tmp_path / "wall.npz", *output, "--params-file", tmp_path / "p.yaml") == 1
    error = capsys.readouterr().err
    assert "p.yaml" in error and "wall.npz" not in error


@pytest.mark.parametrize(
    "stated", [{"frequencies_hz": [4e7, 7e7]}, {"freqs": [[40], [70]]}, {"fmod": [[40, 70]] * 9}]
)
def test_what_a_file_states_is_used_unless_a_setting_overrides_it(tmp_path, caplog, stated):
    np.savez(tmp_path / "a.npz", v=V[:2], noise_sigma=0.5, invert_phase=True, **stated)
    values = opened(tmp_path / "a.npz").config.values()
    assert values["frequencies_hz"] == (4e7, 7e7)
    assert (values["noise_sigma"], values["invert_phase"]) == ((0.5,), True)
    assert not caplog.messages
    config = opened(tmp_path / "a.npz", {"frequencies_hz": "2e7,5e7"}).config
    assert config.correction.frequencies_hz == (2e7, 5e7)
    assert "which your setting overrides" in caplog.text


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", ">i4", "u4"])
def test_the_largest_value_of_a_type_is_saturated(tmp_path, dtype):
    steps = np.full((12, 14, 16), 100, dtype)
    steps[5, 3, 4], steps[0, 0, 0] = np.iinfo(dtype).max, np.iinfo(dtype).max // 2
    np.save(tmp_path / "v.npy", steps)
    assert np.argwhere(np.isinf(decoded(tmp_path / "v.npy")[0])).tolist() == [[1, 3, 4]]


def test_a_folder_gives_every_frame_and_names_the_rest_once(tmp_path, caplog):
    for number in (1, 2, 3):
        np.save(tmp_path / f"frame_{number}.npy", number * V[:2])
    strays = {"a_depths": np.ones((6, 14, 16)), "frame_1_depth": abs(V[0]), "meta": np.array({})}
    strays["thumbnail"] = V[:2, ::2, ::2]
    for name, array in (strays | {"K": K, "frequencies_hz": [4e7, 7e7]}).items():
        np.save(tmp_path / name, array)
    np.savez(tmp_path / "other_camera", v=V, frequencies_hz=FREQUENCIES_HZ)
    (tmp_path / "metadata.yaml").write_text("scene: kitchen")
    np.testing.assert_allclose(decoded(tmp_path), [V[:2], 2 * V[:2], 3 * V[:2]], rtol=1e-6)
    for name in (*strays, "metadata.yaml", "other_camera", "K.npy"):
        assert caplog.text.count(f" {name}.npy" if name in strays else f" {name}") == 1
    assert camera_of(tmp_path).fy == 21


def test_a_damaged_file_costs_a_folder_only_its_own_frames(tmp_path):
    for number, end in enumerate((20, None, -1, None)):
        (tmp_path / f"{number}.npy").write_bytes(saved(np.save, V)[:end])
    files = opened(tmp_path)
    assert [capture.stamp_ns // 10**6 for capture in files.captures()] == [1033, 1099]
    assert [index for index, _ in files.numbered()] == [1, 3]
    assert [loss.partition(".npy")[0][-1] for loss in files.losses] == ["0", "2"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is damaged: EOF"),
        (b"\x93NUMPY\x02\x00\xff\xff\xff\xff", "is damaged"),
        (saved(np.save, np.array([{}], object)), "pickles are never loaded"),
        (header((3, 10**5, 10**5)), "the limit is 16,777,216"),
        (zipped(header((3, 10**5, 10**5))), "the limit is 16,777,216"),
        (zipped(header((48, 4096, 4096), "<f4")), "bytes would be read at once"),
        (header((3, -1, 4)), "is empty"),
        (header((10**18, 3, 8, 8)), "cut short"),
        (saved(np.save, np.ones((4, 4))), r"shaped \(4, 4\)"),
        (saved(np.save, np.ones((1, 90, 90))), "holds no raw frames"),
        (saved(np.savez, a=V, b=V), r"arrays are a \(3, 14, 16\), b .*--array"),
        (saved(np.savez, v=V[:2]), "frames of 3 frequencies.*--frequencies-hz"),
        (
            saved(np.savez, v=V, frequencies_hz=[8e7, np.nan, 2e7]),
            "frequencies_hz must be a number",
        ),
        (saved(np.savez, v=V, K=np.eye(4)), "K is not in pixels.*--intrinsics"),
        (saved(np.savez, v=V, K=np.ones((2, 2))), "K must be one 3 × 3.*--intrinsics"),
        (saved(np.savez, v=V, K=np.ones((3, 3))), r"K is not \[\[fx"),
        (saved(np.savez, v=V, K=K, D=np.ones(14)), "14 distortion coefficients"),
        (saved(np.savez, amp=abs(V), phase=np.angle(V, True)), "phase reaches 1.*aapp-deg"),
        (saved(np.savez, amp=abs(V)[:1], phase=np.angle(V)), "differ in shape"),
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


def test_the_manuals_example_gives_its_wall(tmp_path, monkeypatch):
    manual = (Path(__file__).parents[3] / "docs/cameras.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    exec(manual.split("```python")[1].split("```")[0], {})
    assert sra("correct", "wall.npz", "depth.npy") == 0
    np.testing.assert_allclose(np.load("depth.npy"), 1.5, atol=0.02)
