import contextlib
import signal
import time

import numpy as np
import pytest
from bag_helpers import sra as run_in_process
from colored_wall import COLOR, assert_sides, jpeg
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.serialization import serialize_message
from ros.dds import Peer, pixels
from ros.rig import SMALL, wall, write_wall_bag
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CompressedImage, Image, PointCloud2
from std_msgs.msg import Bool

from sra_ros.recordings.bags.messages import Message, Topic
from sra_ros.recordings.bags.reader import open_bag
from sra_ros.recordings.bags.writer import create_bag
from sra_ros.ros.messages import (
    STATUS_SUFFIX,
    camera_message,
    make_header,
    p0_message,
    raw_message,
    stamp_of,
)
from sra_ros.ros.player import Player
from sra_ros.ros.playlists import Feed, from_bag, from_captures
from sra_ros.sensors.frame import Capture, Photo, RawFrame
from sra_ros.sensors.kinect2.facts import PACKET_BYTES
from sra_ros.sensors.lenses.camera import KINECT2_CAMERA
from sra_ros.sensors.topics import RAW_COLOR_TOPIC
from sra_ros.sim.camera import encode_packet, make_p0_response

LASER = DiagnosticStatus(name="laser")


@pytest.fixture
def idle_rig(rig):
    """The shared node, with no driver."""
    rig.depth(wall())
    rig.heard("depth/image").clear()
    rig.stop_driver()
    return rig


def test_every_frame_is_played_in_order_at_the_rate_with_its_clock(sra, peer, tmp_path):
    stamps = write_wall_bag(tmp_path / "bag", peer.namespace, period_s=0.02, with_depth=True)
    frames, clock = peer.listen(Image, "raw/image"), peer.listen(Clock, "/clock")
    depths = peer.listen(Image, "depth/image")  # recorded outputs play where no node runs
    player = sra("play", tmp_path / "bag", "--rate", "0.1", "--clock")
    peer.wait(lambda: len(frames) == len(depths) == len(stamps) and len(clock) > 1)
    assert player.wait() == 0
    assert list(map(stamp_of, frames)) == stamps
    ticks = [tick.clock.sec * 10**9 + tick.clock.nanosec for tick in clock]
    assert ticks == sorted(ticks) and stamps[0] <= ticks[0] < ticks[-1] <= stamps[-1]
    assert set(ticks) - set(stamps), "time runs between the messages too"
    assert player.output.count("The recording has ended") == 1


def test_a_slow_rate_stretches_the_recording(sra, peer, tmp_path):
    write_wall_bag(tmp_path / "bag", peer.namespace, frames=2, period_s=0.001)
    frames = peer.listen(Image, "raw/image")
    player = sra("play", tmp_path / "bag", "--rate", "1e-7")
    peer.wait(lambda: frames)
    assert not peer.session.spin(lambda: len(frames) > 1, timeout=0.5)
    assert player.stop(signal.SIGTERM) == 0


def test_the_simulated_camera_has_fresh_stamps_after_a_pause(peer):
    def captures():
        for number in range(3):
            time.sleep(0.3 * (number == 1))
            stamp_ns, frame = began_ns + number * 10**7, RawFrame.from_complex(wall())
            yield Capture(stamp_ns, "ir", frame, SMALL, None, Photo(stamp_ns, "rgb", b""), COLOR)

    frames, jpegs = peer.listen(Image, "raw/image"), peer.listen(CompressedImage, RAW_COLOR_TOPIC)
    began_ns = time.time_ns()
    playlist = from_captures(captures, has_color=True, is_live=True)
    Player(peer.session, peer.node, playlist, rate=1, clock=False).play(loop=False)
    peer.wait(lambda: len(frames) == len(jpegs) == 3)
    first, second, third = stamps = list(map(stamp_of, frames))
    assert began_ns < first < second - 0.3e9 and second < third < time.time_ns()
    assert list(map(stamp_of, jpegs)) == stamps


def test_no_frame_is_lost_while_the_table_is_built(sra, new_rig, withheld_table, tmp_path):
    rig = new_rig(env=withheld_table.env)
    depths = rig.heard("depth/image")
    stamps = write_wall_bag(tmp_path / "bag", rig.peer.namespace, 1)
    rig.wait(lambda: rig.peer.node.count_subscribers(f"{rig.peer.namespace}/raw/p0_tables"))
    player = sra("play", tmp_path / "bag")
    player.wait_for("Waiting until the node is ready")
    withheld_table.deliver()
    rig.wait(lambda: depths)
    assert list(map(stamp_of, depths)) == stamps
    assert player.wait() == 0


def test_as_launched_it_waits_for_the_viewer(sra, idle_rig, tmp_path):
    peer = idle_rig.peer
    stamps = write_wall_bag(tmp_path / "bag", peer.namespace, frames=2, period_s=0.03)
    with contextlib.closing(Peer(peer.session, peer.namespace)) as viewer:
        names = ("sra", viewer.node.get_name())
        player = sra("play", tmp_path / "bag", "--launched-with", *names, *peer.ros_args)
        peer.wait(lambda: peer.node.count_publishers(f"{peer.namespace}/raw/image"))
        peer.session.spin(timeout=4.0)  # past the player's other waits
        clouds = viewer.listen(PointCloud2, "points")
        peer.wait(lambda: len(clouds) == 2)
    assert list(map(stamp_of, clouds)) == stamps
    assert player.wait() == 0


def test_a_late_node_gets_the_latched_topics(sra, peer, warm, tmp_path):
    write_wall_bag(tmp_path / "bag", peer.namespace, frames=300)
    frames, depths = peer.listen(Image, "raw/image"), peer.listen(Image, "depth/image")
    sra("play", tmp_path / "bag")
    peer.wait(lambda: frames)
    sra("node", *peer.ros_args)
    np.testing.assert_allclose(pixels(peer.wait(lambda: depths)[0]), 1.5, atol=0.02)


def test_simulated_time_waits_for_the_node_however_fast_the_bag(sra, idle_rig, tmp_path):
    stamps = write_wall_bag(tmp_path / "bag", idle_rig.peer.namespace, frames=60, period_s=1e-6)
    depths = idle_rig.heard("depth/image")
    sra("play", tmp_path / "bag", "--clock")
    idle_rig.wait(lambda: depths and stamp_of(depths[-1]) == stamps[-1])
    assert list(map(stamp_of, depths[-60:])) == stamps


def test_a_loop_sends_time_backwards_and_changes_nothing(sra, idle_rig, tmp_path):
    stamps = write_wall_bag(tmp_path / "bag", idle_rig.peer.namespace, frames=2, period_s=0.1)
    player = sra("play", tmp_path / "bag", "--loop", "--clock")
    depths = idle_rig.heard("depth/image")

    def passes():
        return [depth for depth in depths if stamp_of(depth) == stamps[0]]

    idle_rig.wait(lambda: len(passes()) >= 2)
    np.testing.assert_array_equal(pixels(passes()[0]), pixels(passes()[1]))
    assert player.stop() == 0
    assert "Traceback" not in player.output


def test_kinect_files_are_published_with_their_tables(sra, idle_rig, tmp_path):
    tables = make_p0_response(3)
    (tmp_path / "tables").write_bytes(tables)
    (tmp_path / "one.depth").write_bytes(encode_packet(wall(KINECT2_CAMERA), tables))
    options = ("--p0-tables", tmp_path / "tables", "--loop", *idle_rig.peer.ros_args)
    sra("play", tmp_path / "one.depth", *options)
    depths = idle_rig.heard("depth/image")
    depth = idle_rig.wait(lambda: [item for item in depths if item.width != SMALL.width])[0]
    assert abs(np.nanmedian(pixels(depth)) - 1.5) < 0.02


def test_a_corrected_part_without_its_start_gives_every_frame_once(sra, idle_rig, tmp_path):
    """It begins with packets, has its tables only later, and holds outputs of an earlier run."""
    tables, prefix = make_p0_response(4), f"{idle_rig.peer.namespace}/"
    packet = RawFrame.from_packet(encode_packet(wall(KINECT2_CAMERA), tables))
    stamps = [10**18 + number * 10**8 for number in range(3)]
    old = DiagnosticStatus(name=f"old{STATUS_SUFFIX}")
    with create_bag(tmp_path / "part.mcap", "mcap") as bag:

        def write(name, stamp, message):
            package = type(message).__module__.partition(".")[0]
            topic = Topic(name, f"{package}/msg/{type(message).__name__}", definition="-")
            bag.write(Message(topic, stamp, serialize_message(message)))

        for stamp in stamps:
            header = make_header(stamp, "optical")
            write(prefix + "raw/image", stamp, raw_message(header, packet))
            write(prefix + "depth/image", stamp, Image(header=header))
        write(prefix + "raw/camera_info", stamp, camera_message(header, KINECT2_CAMERA))
        write(prefix + "raw/p0_tables", stamp, p0_message(header, tables))
        write(prefix + "reports", stamp, DiagnosticArray(status=[old]))
        write(prefix + "reports", stamp, DiagnosticArray(status=[old, LASER]))
    depths = idle_rig.heard("depth/image")
    reports = idle_rig.peer.listen(DiagnosticArray, "reports")
    # As a launch starts it, so that DDS has time to find our listener as well as the node.
    launched = "--launched-with", "sra", "--ros-args", "-r", f"__ns:={idle_rig.peer.namespace}"
    player = sra("play", tmp_path / "part.mcap", "--clock", *launched)
    idle_rig.wait(lambda: reports and stamps[-1] in map(stamp_of, depths))
    played = [depth for depth in depths if depth.header.frame_id == "optical"]
    assert list(map(stamp_of, played)) == stamps
    assert all(abs(np.nanmedian(pixels(depth)) - 1.5) < 0.02 for depth in played)
    assert reports[0].status == [LASER]
    assert player.wait() == 0


def test_the_tables_of_another_bag_overrule_the_recorded_ones(tmp_path):
    packet, given = RawFrame.from_packet(bytes(PACKET_BYTES)), make_p0_response(5)
    for name, tables in (("part", make_p0_response(6)), ("other", given)):
        with create_bag(tmp_path / name, "mcap") as bag:
            bag.write_capture("/", Capture(10**18, "optical", packet, KINECT2_CAMERA, tables))
    with open_bag(tmp_path / "part") as bag:
        playlist = from_bag(bag, Feed(), tmp_path / "other")
        played = [entry.message for entry in playlist.entries() if "p0" in entry.topic]
    sent = [playlist.opening["/raw/p0_tables"], *played]
    assert [bytes(message.data) for message in sent] == [given, given]


def test_a_type_that_is_not_installed_is_skipped(sra, peer, tmp_path):
    with create_bag(tmp_path / "bag", "mcap") as bag:
        for name, kind in (("lidar", "exotic_msgs/msg/Scan"), ("flag", "std_msgs/msg/Bool")):
            topic = Topic(f"{peer.namespace}/{name}", kind, definition="bool data", type_hash="x")
            bag.write(Message(topic, 10**9, b"\0\1\0\0\1"))
    flags = peer.listen(Bool, "flag")
    player = sra("play", tmp_path / "bag")
    assert peer.wait(lambda: flags)[0].data is True
    assert player.wait() == 0
    assert "exotic_msgs/msg/Scan, is not available" in player.output


def test_a_missing_input_is_named(sra):
    player = sra("play", "absent")
    assert player.wait() == 1
    assert "absent does not exist" in player.output


def test_a_rate_of_zero_is_refused(capsys):
    assert run_in_process("play", "--sim", "--rate", "0") == 1
    assert "--rate must be above 0" in capsys.readouterr().err


@pytest.mark.parametrize("read_by_us", [False, True])
def test_a_bags_colour_reaches_the_node(sra, idle_rig, peer, tmp_path, read_by_us):
    namespace = idle_rig.peer.namespace
    with create_bag(tmp_path / "bag", "mcap") as bag:
        frame, photo = RawFrame.from_complex(wall()), Photo(10**9, "rgb", jpeg())
        bag.write_capture(f"{namespace}/", Capture(10**9, "ir", frame, SMALL, None, photo, COLOR))
    aligned = peer.listen(Image, f"{namespace}/color/aligned/image")
    options = ["--namespace", namespace] * read_by_us
    sra("play", tmp_path / "bag", "--loop", *options, *idle_rig.peer.ros_args)
    assert_sides(pixels(peer.wait(lambda: aligned)[0]))
