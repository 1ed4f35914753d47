"""The launch file under the real `ros2 launch`, where that and this package are installed."""

import contextlib
import os
import re
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from ament_index_python.packages import get_packages_with_prefixes
from ros.dds import Command, pixels
from ros.rig import write_wall_bag
from sensor_msgs.msg import Image, PointCloud2
from sensors.kinect2.freenect2.usb_kinect import UsbKinect

import sra_ros
from sra_ros.ros.messages import stamp_of

pytest.importorskip("ros2launch", reason="ros2 launch comes with a ROS installation")
if "sra_ros" not in get_packages_with_prefixes():
    pytest.skip("sra_ros is not in a sourced workspace", allow_module_level=True)

ROS2 = "import sys; from ros2cli.cli import main; sys.exit(main())"
# The workspace's copy of the package would have to compile its kernels again.
SAME_CODE = {"PYTHONPATH": os.pathsep.join([str(Path(sra_ros.__file__).parents[1]), *sys.path])}


@pytest.fixture
def launch(peer, warm):
    with contextlib.ExitStack() as stack:

        def start(env=None, file=("sra_ros", "sra.launch.py"), **arguments):
            arguments = {"namespace": peer.namespace} | arguments
            words = [f"{name}:={value}" for name, value in arguments.items() if value is not None]
            command = Command(
                sys.executable,
                "-c",
                ROS2,
                "launch",
                *file,
                *words,
                env=SAME_CODE | (env or {}),
            )
            return stack.enter_context(contextlib.closing(command))

        yield start


def test_sim_needs_neither_sensor_nor_bag_and_stops_cleanly(launch, peer):
    clouds = peer.listen(PointCloud2, "points", depth=1)
    command = launch(sim="true", image_topic="frames", camera_info_topic="info")
    assert peer.wait(lambda: clouds)[0].width == 512
    peer.wait(lambda: peer.node.count_publishers(f"{peer.namespace}/frames"))
    command.stop()
    assert command.output.count("process has finished cleanly") == 2


def test_a_bag_plays_from_its_first_frame_and_loops(launch, peer, tmp_path):
    stamps = write_wall_bag(tmp_path / "my bag", peer.namespace, frames=2, period_s=0.5)
    (tmp_path / "near.yaml").write_text("sra:\n  ros__parameters:\n    max_range: 1\n")
    depths = peer.listen(Image, "depth/image")
    launch(bag=tmp_path / "my bag", loop="true", params_file=tmp_path / "near.yaml")
    peer.wait(lambda: len(depths) >= 3)
    assert list(map(stamp_of, depths[:3])) == [*stamps, stamps[0]]
    assert np.isposinf(pixels(depths[0])).all()


def test_a_bag_gives_every_cloud_and_ends_the_launch_without_a_warning(launch, peer, tmp_path):
    stamps = write_wall_bag(tmp_path / "bag", peer.namespace, 10, 1 / 30, with_depth=True)
    depths = peer.listen(Image, "depth/image")
    command = launch(bag=tmp_path / "bag", stop_at_end="true", max_range=1, namespace=None)
    peer.wait(lambda: command.process.poll() is not None)
    assert list(map(stamp_of, depths)) == stamps
    assert np.isposinf(pixels(depths[0])).all()
    assert command.wait() == 0
    assert command.output.count("The recording has ended") == 1
    assert "WARN" not in command.output


def test_respawn_restarts_the_node_and_stops_nothing_else(launch, peer):
    clouds = peer.listen(PointCloud2, "points", depth=1)
    command = launch(sim="true", respawn="true", log_level="warn")

    def started(name):
        return re.findall(rf"\[{name}-\d\]: process started with pid \[(\d+)", command.output)

    peer.wait(lambda: clouds)
    os.kill(int(started("sra")[0]), signal.SIGKILL)
    peer.wait(lambda: len(started("sra")) == 2)
    clouds.clear()
    peer.wait(lambda: clouds)
    assert len(started("sra_play")) == 1
    assert "Ready for frames" not in command.output and "Rendering" not in command.output


def test_the_example_robot_gives_nav2_its_cloud_and_transforms_at_one_log_level(launch, peer):
    if not {"robot_state_publisher", "xacro"} <= get_packages_with_prefixes().keys():
        pytest.skip("robot_state_publisher and xacro come with a ROS installation")
    from tf2_msgs.msg import TFMessage

    clouds = peer.listen(PointCloud2, "/kinect2/obstacles", depth=1)
    heard = peer.listen(TFMessage, "/tf_static", latched=True)
    command = launch(file=("sra_ros", "robot.launch.py"), sim="true", log_level="warn")

    def joints():
        return {(each.header.frame_id, each.child_frame_id) for m in heard for each in m.transforms}

    optical = peer.wait(lambda: clouds)[0].header.frame_id
    peer.wait(lambda: {("base_link", "kinect2_link"), ("kinect2_link", optical)} <= joints())
    command.stop()
    assert command.output.count("process has finished cleanly") == 3
    assert not re.search(r"-\d\] \[INFO\]", command.output)


@pytest.mark.parametrize("is_scoped", [False, True])
def test_as_a_guest_it_names_what_it_inherits_and_leaves_nothing(launch, tmp_path, is_scoped):
    ours = '<include file="$(find-pkg-share sra_ros)/launch/sra.launch.py">{}</include>'
    if is_scoped:
        kept = '<keep name="max_range" value="6"/>'
        ours = f'<group forwarding="false">{kept}{ours.format("")}</group>'
    else:
        ours = ours.format('<arg name="max_range" value="6"/>')
    (tmp_path / "robot.launch.xml").write_text(
        f"""<launch>
          <arg name="frame_id" default="base_link"/>
          <arg name="serial" default="7"/>
          {ours}
          <arg name="params_file" default="nav2.yaml"/>
          <log message="Later: $(var params_file)."/>
        </launch>"""
    )
    command = launch(file=[tmp_path / "robot.launch.xml"], namespace=None)
    command.wait_for("Later: nav2.yaml.")
    assert "max_range is 6" in command.output
    warnings = re.findall(r"\[WARNING\].* uses (.*), inherited", command.output)
    assert warnings == ([] if is_scoped else ["serial:=7"])


def test_the_driver_runs_inside_the_node_with_the_cameras_own_frames(launch, peer, tmp_path):
    kinect = UsbKinect(tmp_path)
    depths = peer.listen(Image, "depth/image_rect", depth=1)
    command = launch(kinect.env, driver="true", serial=kinect.serial, camera_name="front")
    assert peer.wait(lambda: depths)[0].header.frame_id == "front_ir_optical_frame"
    assert command.output.count("process started") == 1
    assert ("kinect2_raw", peer.namespace) in peer.node.get_node_names_and_namespaces()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"sim": "true", "driver": "true"}, "choose only one"),
        ({"bag": "absent"}, "absent does not exist"),
        ({"lut_path": "absent.lut"}, "sra lut build"),
        ({"params_file": "absent.yaml"}, "absent.yaml does not exist"),
    ],
)
def test_bad_arguments_name_their_cause(launch, arguments, cause):
    command = launch(**arguments)
    assert command.wait() != 0
    assert cause in command.output
