import re
import resource
import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from bag_helpers import (
    ROS1,
    SECOND,
    cut,
    depth_of,
    frame,
    image,
    info,
    read_bag,
    recording,
    sra,
    stamp_of,
    storage_file,
    wall,
    write_bag,
    write_ros1_bag,
)

from sra_ros.sim.camera import make_p0_response

SRA = [sys.executable, "-m", "sra_ros"]
INCOMPLETE = 3


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture(scope="module")
def long_bag(tmp_path_factory):
    """Also makes sure that the table and the kernels are cached before a child needs them."""
    folder = tmp_path_factory.mktemp("long")
    assert sra("correct", write_bag(folder / "short", recording(1)), folder / "warm") == 0
    return write_bag(folder / "long", recording(100, width=128, height=96))


def correct(tmp_path, messages, status=0):
    assert sra("correct", write_bag(tmp_path / "in", messages), tmp_path / "out") == status


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
@pytest.mark.parametrize("has_metadata", [True, False])
def test_a_truncated_bag_keeps_what_is_readable(tmp_path, out, capsys, storage, has_metadata):
    source = write_bag(tmp_path / "in", recording(20), storage)
    cut(storage_file(source), 0.6)
    if not has_metadata:
        (source / "metadata.yaml").unlink()
    assert sra("correct", source, out) == INCOMPLETE
    depths = read_bag(out)["/cam/depth/image"]
    assert len(depths) in (10, 11, 12)
    assert depth_of(depths[-1]) == pytest.approx(1.5, abs=0.02)
    account = capsys.readouterr().out
    assert "is cut short" in account
    counted = f"{20 - len(depths)} of 20 messages on /cam/raw/image are lost"
    assert (counted if has_metadata else "metadata.yaml is missing") in account


def test_a_truncated_ros1_bag_keeps_what_is_readable(tmp_path, out, capsys):
    source = write_ros1_bag(tmp_path / "old.bag", recording(20, store=ROS1))
    cut(source, 0.6)
    assert sra("correct", source, out) == INCOMPLETE
    assert len(read_bag(out)["/cam/depth/image"]) in (11, 12)
    assert "old.bag is damaged: it is cut short" in capsys.readouterr().out


@pytest.mark.parametrize("text", ["", "rosbag2_bagfile_information: {vers", "[" * 100])
def test_unusable_metadata_loses_nothing(tmp_path, out, capsys, text):
    source = write_bag(tmp_path / "in", recording())
    (source / "metadata.yaml").write_text(text)
    assert sra("correct", source, out) == INCOMPLETE
    assert len(read_bag(out)["/cam/depth/image"]) == 3
    assert "metadata.yaml cannot be used" in capsys.readouterr().out


def test_bad_frames_are_skipped_and_counted(tmp_path, out, capsys):
    good = frame(SECOND, wall())
    bad = [
        image(1, 0, 0, "32FC6", 0, b""),
        replace(good, data=good.data[:-4]),
        replace(good, data=np.tile(good.data, 2)),
        replace(good, encoding="rgb8"),
        replace(good, step=8),
        replace(good, width=2**31, height=2**31),
        ("sensor_msgs/msg/Image", b"\0\1\0\0 not an image"),
    ]
    messages = [("/raw/image", time, message) for time, message in enumerate([*bad, good], 1)]
    source = write_bag(tmp_path / "in", [("/raw/camera_info", 0, info(0)), *messages])
    assert sra("correct", source, out, "--format", "npy") == INCOMPLETE
    (depth,) = out.rglob("*.npy")
    assert int(depth.stem) == len(bad)
    assert np.load(depth) == pytest.approx(1.5, abs=0.02)
    account = capsys.readouterr().out
    assert account.count("1 frame skipped") == len(bad)
    for cause in ("rgb8", "step is 8 bytes", "the limit is", "not a whole sensor_msgs/msg/Image"):
        assert cause in account


def test_bad_samples_spoil_only_their_own_pixels(tmp_path, out):
    v = wall()
    v[0, 3, 3], v[1, 9, 9], v[2, 15, 20] = np.nan, np.inf, 3e38
    correct(tmp_path, [("/raw/camera_info", 0, info(0)), ("/raw/image", 1, frame(1, v))])
    wrong = ~(abs(depth_of(read_bag(out)["/depth/image"][0]) - 1.5) < 0.02)
    assert np.argwhere(wrong).tolist() == [[3, 3], [9, 9], [15, 20]]


def test_the_resolution_changes_and_time_jumps_back(tmp_path, out):
    messages = [
        ("/raw/camera_info", 1, info(1, focal=0)),
        ("/raw/camera_info", 2, info(2)),
        ("/raw/image", 3, frame(50 * SECOND, wall())),
        ("/raw/image", 4, frame(SECOND, wall(2.0, 16, 12))),
        ("/raw/camera_info", 5, info(2 * SECOND, 16, 12)),
    ]
    correct(tmp_path, messages)
    first, second = read_bag(out)["/depth/image"]
    assert (stamp_of(first), stamp_of(second)) == (50 * SECOND, SECOND)
    assert depth_of(first) == pytest.approx(np.full((24, 32), 1.5), abs=0.02)
    assert depth_of(second) == pytest.approx(np.full((12, 16), 2.0), abs=0.02)


@pytest.mark.parametrize(
    ("infos", "cause"),
    [([], "raw/camera_info"), ([info(0, focal=0)], "raw/camera_info"), ([info(0, 8, 8)], "8 × 8")],
)
def test_without_usable_camera_info_there_is_no_depth(tmp_path, out, capsys, infos, cause):
    messages = [("/raw/camera_info", 0, each) for each in infos]
    correct(tmp_path, [*messages, ("/raw/image", 1, frame(1, wall()))], INCOMPLETE)
    assert {"/ir/image", "/depth/image"} & read_bag(out).keys() == {"/ir/image"}
    account = capsys.readouterr().out
    assert "1 frame left without depth" in account
    assert cause in account


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        (replace(info(0), k=info(0, 64, 48).k), "K is for another size"),
        (replace(info(0), roi=replace(info(0).roi, x_offset=40, width=32)), "outside its image"),
    ],
)
def test_a_lens_that_cannot_be_right_gives_no_points(tmp_path, out, caplog, wrong, cause):
    messages = [("/raw/camera_info", 0, wrong), ("/raw/image", 1, frame(1, wall()))]
    assert sra("correct", write_bag(tmp_path / "in", messages), out, "--format=ply") == 1
    assert cause in caplog.text and not out.exists()


def test_packets_without_tables_name_the_missing_topic(tmp_path, capsys):
    packet = image(1, 4240, 704, "8UC1", 704, bytes(4240 * 704))
    source = write_bag(tmp_path / "in", [("/raw/image", 1, packet)])
    assert sra("correct", source, tmp_path / "out") == 1
    assert "raw/p0_tables" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [source]
    (tmp_path / "p0.bin").write_bytes(make_p0_response())
    options = "--p0-tables", tmp_path / "p0.bin", "--topics=ir/image"
    assert sra("correct", source, tmp_path / "out", *options) == 0


def test_a_cut_raw_file_keeps_the_frames_before_the_cut(tmp_path, out, capsys):
    np.save(tmp_path / "v.npy", [wall()] * 4)
    cut(tmp_path / "v.npy", 0.6)
    assert sra("correct", tmp_path / "v.npy", out, "--intrinsics=32,32,16,12") == INCOMPLETE
    assert len(read_bag(out)["/depth/image"]) == 2
    assert "the file is cut short" in capsys.readouterr().out


def test_a_message_with_an_impossible_time_is_lost_alone(tmp_path, out, capsys):
    source = write_bag(tmp_path / "in", [*recording(), ("/odd", -5, info(0))], "SQLITE3")
    assert sra("correct", source, out, "--format=mcap") == INCOMPLETE
    assert len(read_bag(out)["/cam/points"]) == 3
    assert "1 of 1 messages on /odd are lost" in capsys.readouterr().out


@pytest.mark.parametrize("kind", ["mcap", "sqlite3", "npy"])
def test_a_full_disk_is_an_error_and_leaves_nothing(long_bag, tmp_path, out, kind):
    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    command = [*SRA, "correct", long_bag, out, "--format", kind]
    done = subprocess.run(command, preexec_fn=fill_disk, capture_output=True, text=True)
    assert done.returncode == 1
    assert f"cannot write {out}" in done.stderr
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("command", "stop"),  # both commands stop and write by the same code
    [("correct", signal.SIGINT), ("simulate", signal.SIGTERM), ("correct", signal.SIGKILL)],
)
def test_a_signal_leaves_nothing_that_looks_whole(long_bag, tmp_path, out, command, stop):
    arguments = [long_bag, out] if command == "correct" else [out, "--frames=9999", "--width=96"]
    with subprocess.Popen(
        [*SRA, command, *arguments],
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        while process.poll() is None and not any(
            path.stat().st_size > 10**6 for path in tmp_path.rglob("*.mcap")
        ):
            time.sleep(0.005)
        process.send_signal(stop)
        errors = process.communicate(timeout=60)[1]
    assert "Traceback" not in errors
    if stop == signal.SIGKILL:
        assert [path.suffix for path in tmp_path.iterdir()] == [".partial"]
        assert not list(tmp_path.rglob("metadata.yaml"))
    else:
        assert process.returncode == 130
        assert not list(tmp_path.iterdir())


# getrusage would include the memory of this process, from before the exec.
PEAK_AFTER_EACH = """
import sys
from sra_ros.cli.main import main
for bag, output in zip(sys.argv[1::2], sys.argv[2::2]):
    assert main(["correct", bag, output]) == 0
    print(open("/proc/self/status").read())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_memory_stays_flat_over_a_bag_five_times_as_long(long_bag, tmp_path, out):
    short_bag = write_bag(tmp_path / "short", recording(20, width=128, height=96))
    command = [sys.executable, "-c", PEAK_AFTER_EACH, short_bag, tmp_path / "first", long_bag, out]
    peaks = re.findall(r"VmHWM:\s*(\d+) kB", subprocess.check_output(command, text=True))
    # The further 80 frames are 24 MB in and 70 MB out.
    assert int(peaks[1]) - int(peaks[0]) < 15_000
