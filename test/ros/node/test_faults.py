"""What drivers, networks and disks do to a running node."""

import contextlib
import os
import re
import signal
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from ros.dds import Command, pixels
from ros.rig import SMALL, wall
from sensor_msgs.msg import CameraInfo

from sra_ros.ros.messages import stamp_of
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.kinect2.facts import PACKET_BYTES
from sra_ros.sensors.lenses.camera import KINECT2_CAMERA, Camera

GOOD = RawFrame.from_complex(wall())
BAD_FRAMES = {
    "empty": (RawFrame(0, 0, "32FC6", 0, False, b""), "empty"),
    "short": (replace(GOOD, data=GOOD.data[:-1]), "the frame holds"),
    "overlong": (replace(GOOD, data=bytes(GOOD.data) + b"\0"), "the frame holds"),
    "colour": (replace(GOOD, encoding="rgb8"), "rgb8"),
    "no encoding": (replace(GOOD, encoding=""), "encoding"),
    "five channels": (replace(GOOD, encoding="32FC5"), "frequencies_hz"),
    "lying step": (replace(GOOD, step=8), "step is 8 bytes"),
    "enormous": (replace(GOOD, height=2**31, width=2**31), "the limit is"),
}


def assert_wall(depth, camera=SMALL, z=1.5):
    np.testing.assert_allclose(depth, np.full((camera.height, camera.width), z), atol=0.02)


@pytest.mark.parametrize("name", BAD_FRAMES)
def test_a_bad_frame_is_dropped_with_its_cause(rig, name):
    frame, cause = BAD_FRAMES[name]
    rig.complains(frame, cause)
    assert_wall(rig.depth(GOOD))
    assert "unexpected" not in rig.node.output


def test_a_stream_of_bad_frames_is_counted_but_hardly_logged(rig):
    before = int(rig.status()[1]["frames refused"])
    status, values = rig.status(
        lambda status, values: (
            status.level == status.ERROR and int(values["frames refused"]) >= before + 10
        ),
        streaming=replace(GOOD, encoding="bayer_rggb8"),
    )
    assert "bayer_rggb8" in status.message
    assert 0 < rig.node.output.count("bayer_rggb8") < (int(values["frames refused"]) - before) / 2


def test_bad_samples_spoil_only_their_own_pixels(rig):
    v = wall()
    spoilt = ([5, 15, 25, 35], [7, 17, 27, 37])
    v[(1, *spoilt)] = [np.nan, np.inf, -np.inf, 3e38]
    expected = np.full((48, 64), 1.5)
    expected[spoilt] = np.nan
    np.testing.assert_allclose(rig.depth(v), expected, atol=0.02)


def test_the_resolution_may_change_and_the_camera_info_come_second(rig):
    assert_wall(rig.depth(GOOD))
    camera = Camera(40, 30, 35.0, 35.0, 19.5, 14.5)
    rig.complains(wall(camera), "raw/camera_info describes 64 × 48")
    rig.driver.describe(camera)
    assert_wall(rig.depth(wall(camera)), camera)


def test_without_camera_info_there_is_a_mask_and_without_p0_tables_nothing(new_rig):
    rig = new_rig().start_driver(camera=None)
    depths = rig.heard("depth/image")
    assert pixels(rig.outputs(GOOD, "depth/valid")[0]).all()
    rig.complains(GOOD, f"has come on {rig.peer.namespace}/raw/camera_info")
    packet = RawFrame.from_packet(bytes(PACKET_BYTES))
    rig.complains(packet, f"has come on {rig.peer.namespace}/raw/p0_tables")
    assert not depths
    rig.driver.describe(SMALL)
    assert_wall(rig.depth(GOOD))


def test_frames_that_overtake_a_new_drivers_camera_info_wait_for_it(rig):
    rig.depth(GOOD)
    camera, depths = replace(SMALL, fx=90.0, fy=90.0), rig.heard("depth/image")
    rig.start_driver(camera=None)
    rig.get("max_range")  # an answer shows that the node has caught up with discovery
    stamps = [next(rig.stamps) for _ in range(3)]
    for stamp in stamps:
        rig.driver.send(wall(camera), stamp)
        rig.peer.session.spin(timeout=0.02)
    rig.driver.describe(camera)
    rig.wait(lambda: stamp_of(depths[-1]) == stamps[-1])
    assert list(map(stamp_of, depths[-3:])) == stamps
    assert_wall(pixels(depths[-3]), camera)


def test_camera_info_takes_no_memory_before_there_is_a_frame_of_its_size(rig):
    def peak_mb():
        status = Path(f"/proc/{rig.node.process.pid}/status").read_text()
        return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1000

    rig.depth(GOOD)
    before = peak_mb()
    rig.status(lambda _, values: values["input rate (Hz)"] == "0.0")
    rig.driver.describe(Camera(4096, 4096, 3000.0, 3000.0, 2047.5, 2047.5, (0.1, 0, 0, 0, 0)))
    rig.complains(GOOD, "describes 4096 × 4096")
    assert peak_mb() < before + 50


def test_camera_info_of_zeros_is_not_used(rig):
    rig.driver.infos.publish(CameraInfo())
    rig.complains(GOOD, "not calibrated")
    rig.status(lambda status, _: "raw/camera_info" in status.message, streaming=GOOD)
    rig.driver.describe(SMALL)
    assert_wall(rig.depth(GOOD))


@pytest.mark.parametrize("latched", [False, True])
@pytest.mark.parametrize("reliable", [False, True])
def test_a_driver_may_restart_with_any_quality_of_service(rig, reliable, latched):
    assert_wall(rig.depth(GOOD))
    camera = replace(SMALL, width=50 + 2 * reliable + latched)
    rig.start_driver(camera, reliable=reliable, latched=latched)
    depths = rig.heard("depth/image")

    def send():
        if not (latched and reliable):  # best effort keeps nothing for a late subscriber
            rig.driver.describe(camera)
        rig.driver.send(wall(camera), next(rig.stamps))

    rig.peer.repeat(send, lambda: depths[-1].width == camera.width)
    assert_wall(pixels(depths[-1]), camera)


def test_time_may_jump_either_way(rig):
    rig.depth(GOOD)
    for stamp_ns in (2 * 10**18, 5, 0, 10**9 + 7):
        assert_wall(rig.next_depth(GOOD, stamp_ns))


def test_after_a_flood_the_newest_frame_wins_and_the_rest_are_counted(rig):
    rig.depth(GOOD)
    before = rig.status(lambda _, values: values["input rate (Hz)"] == "0.0")[1]
    depths = rig.heard("depth/image")
    depths.clear()
    # A node that gets no processor time is as overloaded as can be.
    rig.node.process.send_signal(signal.SIGSTOP)
    os.waitpid(rig.node.process.pid, os.WUNTRACED)
    stamps = [next(rig.stamps) for _ in range(100)]
    for stamp in stamps:
        rig.driver.send(GOOD, stamp)
    rig.node.process.send_signal(signal.SIGCONT)
    rig.wait(lambda: depths and stamp_of(depths[-1]) == stamps[-1])
    after = rig.status(lambda _, values: values["input rate (Hz)"] == "0.0")[1]

    def gained(what):
        return int(after[f"frames {what}"]) - int(before[f"frames {what}"])

    assert len(depths) < 50
    assert gained("published") + gained("dropped") == gained("received")
    if os.environ.get("ROS_DISTRO") != "humble":  # where DDS does not number messages
        assert gained("received") == 100
        assert 0 < gained("lost") <= gained("dropped")


LISTENER = """
import signal, sys
from sra_ros.ros.session import Session
from sensor_msgs.msg import PointCloud2
with Session() as session:
    node = session.create_node("stalled")
    node.create_subscription(PointCloud2, sys.argv[1], lambda _: print("heard", flush=True), 10)
    signal.signal(signal.SIGINT, lambda *_: session.stop())
    session.spin()
"""


def test_a_stalled_subscriber_does_not_stall_the_others(rig):
    rig.driver.describe(KINECT2_CAMERA)
    frame = RawFrame.from_complex(wall(KINECT2_CAMERA))
    rig.outputs(frame, "depth/image", "points")
    stalled = Command(sys.executable, "-c", LISTENER, f"{rig.peer.namespace}/points")
    with contextlib.closing(stalled):
        rig.stream(frame, lambda: stalled.says("heard"))
        stalled.process.send_signal(signal.SIGSTOP)
        clouds = rig.heard("points")
        # More than the shared memory and every queue can hold, and each is sent only once.
        for _ in range(15):
            clouds.clear()
            stamp = next(rig.stamps)
            rig.driver.send(frame, stamp)
            assert rig.wait(lambda stamp=stamp: stamp in map(stamp_of, clouds))


def test_a_damaged_named_table_is_refused_and_left_alone(sra, tmp_path):
    table = tmp_path / "mine.lut"
    table.write_bytes(b"not a table")
    node = sra("node", "--ros-args", "-p", f"lut_path:={table}")
    assert node.wait() == 1
    assert str(table) in node.output
    assert "sra lut build" in node.output
    assert "Traceback" not in node.output
    assert table.read_bytes() == b"not a table"
