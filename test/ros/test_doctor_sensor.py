import io
import re
from pathlib import Path

import numpy as np
import pytest
from bag_helpers import sra
from PIL import Image
from sensors.kinect2.factory import DEPTH_CAMERA
from sensors.kinect2.freenect2.usb_kinect import TABLES, USED_BYTES, UsbKinect

from sra_ros.core.model import specular
from sra_ros.core.result import Conditions
from sra_ros.diagnosis.doctor import (
    FirstSecond,
    check_foreign_light,
    check_measurements,
    check_streams,
)
from sra_ros.pipeline.config import Config
from sra_ros.recordings.recording import open_camera
from sra_ros.recordings.source import Source
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.kinect2 import compiler, usb
from sra_ros.sensors.kinect2.connection import Device
from sra_ros.sensors.kinect2.facts import FREQUENCIES_HZ
from sra_ros.sensors.kinect2.stream import StreamCounts
from sra_ros.sim.camera import encode_packet, make_p0_response

SAMPLE_NOISE = 4.0
WALL = 300 * specular(FREQUENCIES_HZ, np.linspace(1, 3, 512))[:, None].repeat(424, 1)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(usb, "ROOT", tmp_path)


@pytest.fixture(scope="module")
def packets():
    rng = np.random.default_rng(0)
    return [encode_packet(WALL, TABLES, SAMPLE_NOISE, rng) for _ in range(3)]


def judge(packets, tables):
    captures = [Capture(0, "", RawFrame.from_packet(p), DEPTH_CAMERA, tables) for p in packets]
    return {found.subject: str(found) for found in check_measurements(captures, Config())}


def test_the_noise_is_measured_and_a_good_sensor_fits_the_model(packets):
    report = judge(packets, TABLES)
    found = [float(sigma) for sigma in re.findall(r"\d\.\d", report["noise"])[:3]]
    np.testing.assert_allclose(found, SAMPLE_NOISE * np.array([1.08, 0.82, 1.32]), rtol=0.1)
    assert report["noise"].startswith("ok") and "noise_sigma" not in report["noise"]
    assert re.match(r"ok +model +bright pixels miss it by [0-6]%", report["model"])


def test_stray_light_is_measured_and_too_much_of_anything_gets_a_remedy(packets):
    clean = judge(packets[:2], TABLES)
    assert all(clean[name].startswith("ok") for name in ("stray light", "motion", "interference"))
    cover = 80 * specular(FREQUENCIES_HZ, 0.02)[:, None, None]
    covered = judge([encode_packet(WALL + cover, TABLES, SAMPLE_NOISE, 0)] * 2, TABLES)[
        "stray light"
    ]
    assert float(re.match(r"warn.* returns (\d+) counts. Clean", covered)[1]) == pytest.approx(
        80, 0.3
    )
    *_, motion, rival = map(str, check_foreign_light([Conditions(2, 0, 0, 3, 0.2)]))
    assert re.match("warn.*3.0 pixels.*Hold", motion) and re.match("warn.*20 %.*Switch off", rival)
    assert "not measured" in str(*check_foreign_light([Conditions()]))


def test_wrong_tables_and_a_covered_lens_fail(packets):
    assert re.match(
        "FAIL.*fit no surface.*sra calibrate", judge(packets[:2], make_p0_response(5))["model"]
    )
    assert re.match("FAIL.*uncovered", judge([bytes(len(packets[0]))] * 2, TABLES)["model"])


@pytest.mark.parametrize(("jpeg", "words"), [(None, "none came"), (b"x", "not a whole JPEG")])
def test_lost_packets_fail_and_bad_colour_warns(jpeg, words):
    captures = [Capture(n * 10**8, "", None) for n in range(10)]
    second = FirstSecond(Device("1", DEPTH_CAMERA, b""), captures, jpeg, StreamCounts(10, 20))
    _, rate, color = map(str, check_streams(second))
    assert re.match("FAIL.*10.0 Hz. USB lost 20 of 30 packets. Give", rate)
    assert color.startswith("warn") and words in color


def test_without_the_library_it_says_so_and_writes_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(compiler, "_prefixes", lambda: [tmp_path])
    assert sra("doctor") == 1
    assert re.search("FAIL +library +libfreenect2 is not installed", capsys.readouterr().out)
    assert sra("doctor", "-o", "frame.txt") == 1
    assert "must end in .mcap" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_sensor_on_usb_is_reported_and_its_frame_kept(packets, tmp_path, monkeypatch, capsys):
    kinect, jpeg = UsbKinect(tmp_path), io.BytesIO()
    for name, value in kinect.env.items():
        monkeypatch.setenv(name, value)
    Image.new("RGB", (1920, 1080)).save(jpeg, "JPEG")
    kinect.set(packet=b"".join(packets), jpeg=jpeg.getvalue())
    (tmp_path / "doctor.mcap").write_text("mine")
    status = sra("doctor", "--serial", kinect.serial)
    report = capsys.readouterr().out
    assert status == ("FAIL  frame rate" in report), report  # a busy computer loses packets
    for subject in ("library", "sensor", "colour", "file", "pixels", "model"):
        assert f"ok    {subject}" in report
    with open_camera(Source(Path("doctor_2.mcap"))) as camera:
        (capture,) = camera.captures()
    assert bytes(capture.frame.data[:USED_BYTES]) in [packet[:USED_BYTES] for packet in packets]
    assert (capture.p0_tables, capture.camera.k) == (TABLES, DEPTH_CAMERA.k)

    kinect.set(serial="")
    assert sra("doctor") == 1
    assert "FAIL  sensor       no Kinect v2 found" in capsys.readouterr().out
