"""Each file is written here as the program that makes it does, and must decode to the scene."""

import json

import numpy as np
import pytest

from sra_ros.core.model import specular
from sra_ros.recordings.kinds import is_raw_input
from sra_ros.recordings.raw_files.reader import RawFiles
from sra_ros.recordings.source import Source
from sra_ros.sensors.decoding.decoder import Decoder
from sra_ros.sensors.kinect2 import facts as kinect2
from sra_ros.sensors.lenses.camera import KINECT2_CAMERA
from sra_ros.sensors.settings import SensorSettings
from sra_ros.sim.camera import encode_packet, make_p0_response
from sra_ros.support.errors import InputError

ROWS, COLUMNS = np.ogrid[:424, :512]
SCENE = 400 * specular(kinect2.FREQUENCIES_HZ, 1 + ROWS / 300 + COLUMNS / 900)
RESPONSE = make_p0_response(3)
TABLES = kinect2.read_p0_tables(RESPONSE)
PACKET = encode_packet(SCENE, RESPONSE)
GAINS = np.reshape(kinect2.GAINS, (3, 1, 1, 1))
STEPS = 2 * np.pi / 3 * np.arange(3).reshape(3, 1, 1)
LENS = {"fx": 360, "fy": 361, "cx": 260, "cy": 200, "k1": 0.1, "k2": -0.2, "k3": 0.05}


def read_raw(path, p0_path=None, **flags):
    """Unlike a command, it does not go on after a loss."""
    files = RawFiles(Source(path, p0_path=p0_path, **flags))
    yield from files.captures()
    if files.losses:
        raise InputError(files.losses[0])


def assert_shows_the_scene(capture):
    decoder = Decoder(kinect2.FREQUENCIES_HZ, SensorSettings())
    decoder.set_p0_tables(capture.p0_tables)
    v = decoder.decode(capture.frame)
    assert np.isinf(v).sum() <= 1
    assert np.nanmax(np.abs(np.where(np.isinf(v), SCENE, v) - SCENE)) < 4
    return v


def stamps_ms(captures):
    return [round((capture.stamp_ns - captures[0].stamp_ns) / 1e6, 1) for capture in captures]


def test_dumps_are_read_in_order_with_their_device_times(tmp_path):
    (tmp_path / "p0.bin").write_bytes(RESPONSE)
    (tmp_path / "._ir_1_1.depth").write_bytes(b"a copy's metadata")
    for sequence, ticks in enumerate((9_800, 10_066, 10_600)):
        (tmp_path / f"my_ir_{ticks}_{sequence}.depth").write_bytes(PACKET)
    captures = list(read_raw(tmp_path))
    assert stamps_ms(captures) == [0, 33.2, 100]
    assert captures[0].camera == KINECT2_CAMERA
    assert_shows_the_scene(captures[0])


def test_given_intrinsics_replace_the_typical_ones_without_a_word_of_those(tmp_path, caplog):
    caplog.set_level("INFO", "sra_ros")
    (tmp_path / "p0.bin").write_bytes(RESPONSE)
    (tmp_path / "one.depth").write_bytes(PACKET)
    (capture,) = read_raw(tmp_path, intrinsics=(360, 361, 250, 200))
    assert (capture.camera.fy, capture.camera.distortion, caplog.messages) == (361, (), [])
    assert list(read_raw(tmp_path)) and "those of a typical Kinect v2" in caplog.text


def test_a_dump_needs_its_tables(tmp_path):
    (tmp_path / "one.depth").write_bytes(PACKET)
    with pytest.raises(InputError, match=r"one\.depth.*--p0-tables"):
        list(read_raw(tmp_path / "one.depth"))
    (tmp_path / "tables").write_bytes(RESPONSE[:-9])
    with pytest.raises(InputError, match="tables: a Kinect v2's P0 tables take"):
        list(read_raw(tmp_path / "one.depth", tmp_path / "tables"))
    (tmp_path / "tables").write_bytes(RESPONSE)
    assert_shows_the_scene(*read_raw(tmp_path / "one.depth", tmp_path / "tables"))


@pytest.mark.parametrize("empty_edges", [True, False])
def test_a_forks_planes_and_tables_are_mirrored_and_upside_down(tmp_path, empty_edges):
    phase = np.angle(SCENE[..., ::-1]) - np.pi * kinect2.P0_SCALE * TABLES
    samples = np.rint(400 / GAINS * np.cos(phase[:, None] + STEPS)).reshape(9, 424, 512)
    samples[4, 10, 20] = 32767
    if empty_edges:
        samples[..., [0, 511]] = 0
    (tmp_path / "data").mkdir()
    samples[:, ::-1].astype("<i4").tofile(tmp_path / "data/20160716-142209598.ir")
    earlier_run = np.zeros_like(TABLES)
    np.stack([earlier_run, TABLES[:, ::-1]]).astype("<u2").tofile(tmp_path / "p0tables.dat")
    v = assert_shows_the_scene(*read_raw(tmp_path / "data"))
    assert np.isinf(v[1, 10, 511 - 20])


def test_flat_frames_take_their_row_signs_and_phases_from_its_tables(tmp_path):
    signs = np.where(ROWS < 212, (-1) ** ROWS, -((-1) ** ROWS))
    own_phase = np.reshape([0.7, -2.0, 2.9], (3, 1, 1))
    samples = 400 / GAINS * np.cos((np.angle(SCENE) + own_phase)[:, None] + STEPS)
    samples[2, 1, 7, 9] = 3500
    frame = tmp_path / "FLAT/kinect/full/1520011233344556"
    frame.parent.mkdir(parents=True)
    np.rint(samples * signs).reshape(9, 424, 512).transpose(1, 2, 0).astype("<i4").tofile(frame)
    assert is_raw_input(frame)
    with pytest.raises(InputError, match=r"FLAT.*params\.zip"):
        list(read_raw(frame))

    (tmp_path / "params/kinect").mkdir(parents=True)
    for k, phase in enumerate(own_phase + np.pi * (signs < 0) + 0 * COLUMNS):
        table = np.concatenate([np.cos(phase + STEPS), np.sin(-phase - STEPS)])
        table.transpose(1, 2, 0).astype("<f4").tofile(tmp_path / f"params/kinect/trig_table{k}")
    [capture] = read_raw(frame)
    assert np.isinf(assert_shows_the_scene(capture)[2, 7, 9])
    assert np.degrees(np.arctan(capture.camera.cx / capture.camera.fx)) == pytest.approx(35)


@pytest.fixture
def recording(tmp_path):
    """As libfreenect2-metal writes it, with a device clock that wraps."""
    (tmp_path / "frames/depth").mkdir(parents=True)
    (tmp_path / "calibration").mkdir()
    (tmp_path / "calibration/p0.bin").write_bytes(RESPONSE)
    calibration = {"ir": {**LENS, "p1": 0, "p2": 0}, "p0": "calibration/p0.bin"}
    (tmp_path / "manifest.json").write_text(json.dumps({"version": 2, "calibration": calibration}))
    entries = [{"stream": "color", "path": "frames/color/0000000000.jpg", "device_timestamp": 5}]
    for index, ticks in enumerate((2**32 - 400, 400), 1):
        path = f"frames/depth/{index:010}.depth"
        (tmp_path / path).write_bytes(PACKET)
        entries.append({"stream": "depth", "path": path, "device_timestamp": ticks})
    (tmp_path / "frames.ndjson").write_text("".join(json.dumps(e) + "\n" for e in entries))
    return tmp_path


def test_a_metal_recording_brings_its_lens_and_times(recording):
    assert is_raw_input(recording)
    captures = list(read_raw(recording))
    assert stamps_ms(captures) == [0, 100]
    assert (captures[0].camera.cx, captures[0].camera.cy) == (251.5, 199.5)
    assert_shows_the_scene(captures[1])


def test_a_packet_is_not_dropped_for_the_name_of_its_stream(recording):
    journal = recording / "frames.ndjson"
    journal.write_text(journal.read_text().replace('"depth"', '"Depth"', 1))
    assert len(list(read_raw(recording))) == 2


def test_an_interrupted_recording_gives_what_it_has(recording, caplog):
    (recording / "manifest.json").unlink()
    journal = recording / "frames.ndjson"
    journal.write_bytes(journal.read_bytes()[:-9])
    assert len(list(read_raw(recording))) == 1
    assert "interrupted" in caplog.text
    assert "middle of line 3" in caplog.text


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("manifest.json", '"version": 2', '"version": 3', "its version is 3"),
        ("manifest.json", '"fx"', '"f"', "it lacks 'fx'"),
        ("manifest.json", "360", "0", "not calibrated"),
        ("manifest.json", "calibration/p0", "/p0", "leads out of the recording"),
        ("manifest.json", "{", "[" * 9999, "cannot use .*manifest.json"),
        ("frames.ndjson", "frames/depth", "../depth", "line 2 .*leads out of the recording"),
        ("frames.ndjson", "01.depth", r"\u0000", "line 2 .*leads out of the recording"),
        ("frames.ndjson", "01.depth", r"\ud800", "line 2 is damaged"),
        ("frames.ndjson", "400}", "Infinity}", "line 3 is damaged"),
        ("frames.ndjson", "01.depth", "09.depth", "cannot read .*09.depth"),
    ],
    ids=lambda value: value[:16],
)
def test_a_damaged_recording_is_refused(recording, name, old, new, message):
    (recording / name).write_text((recording / name).read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        list(read_raw(recording))


def test_what_is_not_raw_is_told_apart_or_refused(tmp_path):
    with pytest.raises(InputError, match="holds no raw frames"):
        list(read_raw(tmp_path))
    with pytest.raises(InputError, match="absent: No such file"):
        list(read_raw(tmp_path / "absent"))
    (tmp_path / "same_size.mcap").write_bytes(PACKET)
    assert not any(map(is_raw_input, (tmp_path, tmp_path / "same_size.mcap", tmp_path / "absent")))
    (tmp_path / "short.depth").write_bytes(PACKET[:-1])
    with pytest.raises(InputError, match="has 2,984,959 bytes, but a Kinect v2 packet has"):
        list(read_raw(tmp_path))
