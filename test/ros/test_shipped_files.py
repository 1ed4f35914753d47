"""The manual and the configuration files stay in step with the code."""

import re
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest
from ruamel.yaml import YAML
from scipy.spatial.transform import Rotation

from sra_ros.core.result import Reason
from sra_ros.pipeline.config import SPECS, Config
from sra_ros.ros.launching import ARGUMENTS
from sra_ros.sensors.kinect2.facts import FRAME_ID
from sra_ros.sensors.lenses.mounting import mounts
from sra_ros.support.params_file import read_params_file

ROOT = Path(__file__).resolve().parents[2]
DISPLAY_TYPES = {
    "rviz_default_plugins/Image": "sensor_msgs/msg/Image",
    "rviz_default_plugins/PointCloud2": "sensor_msgs/msg/PointCloud2",
}


def table(heading, file="node.md"):
    """The rows of the page's tables under this heading, by their first cell."""
    page = (ROOT / "docs" / file).read_text(encoding="utf-8")
    section = page.split(f"# {heading}\n")[1].split("\n#")[0]
    rows = [line.split("|")[1:-1] for line in section.splitlines() if line.startswith("| `")]
    return {name.strip("` "): [cell.strip("` ") for cell in cells] for name, *cells in rows}


def published(rig):
    topics = rig.peer.node.get_publisher_names_and_types_by_node("sra", rig.peer.namespace)
    return {name.removeprefix(f"{rig.peer.namespace}/"): kind for name, (kind,) in topics}


def test_the_parameter_file_has_every_default_and_explains_each():
    path = ROOT / "config/sra.yaml"
    assert read_params_file(path, SPECS) == Config().values()
    groups = path.read_text(encoding="utf-8").split("ros__parameters:")[1].strip().split("\n\n")
    assert all(group.lstrip().startswith("#") for group in groups)


def test_the_manual_has_every_parameter_with_its_default_and_range():
    rows = table("Parameters", "parameters.md")
    assert rows.keys() == SPECS.keys()
    for name, (default, accepts, _) in rows.items():
        spec = SPECS[name]
        assert spec.read(name, default.strip('"')) == spec.default, name
        assert accepts == spec.accepts, name


def test_the_manual_has_every_topic_reason_and_diagnostic(rig):
    _, values = rig.status()
    assert table("Diagnostics").keys() == values.keys()
    assert table("Outputs").keys() == published(rig).keys() - {"/rosout", "/parameter_events"}
    reasons = table("Why a pixel is invalid", "safety.md")
    assert list(reasons) == [str(reason.value) for reason in Reason]


def test_the_manual_has_every_launch_argument():
    assert list(table("Launch arguments")) == list(ARGUMENTS)


def test_the_node_says_the_words_that_the_manual_tells_to_wait_for(rig):
    pages = (page.read_text(encoding="utf-8") for page in ROOT.glob("docs/*.md"))
    awaited = set(re.findall(r"[Ww]ait for `([^`]+)`", " ".join(pages)))
    assert awaited
    for words in awaited:
        rig.node.wait_for(words)


def test_rosdep_installs_nothing_with_pip_and_not_ubuntus_old_numba():
    keys = {key.text: key.get("condition") for key in ET.parse(ROOT / "package.xml").getroot()}
    assert not [key for key in keys if key.endswith("-pip") and key != "python3-pip"]
    assert "python3-numba" not in keys


def test_rviz_shows_topics_that_the_node_publishes_with_fixed_limits(rig):
    rig.status()
    config = YAML(typ="safe").load((ROOT / "config/sra.rviz").read_text(encoding="utf-8"))
    displays = {
        item["Topic"]["Value"]: item for item in config["Visualization Manager"]["Displays"]
    }
    assert displays.keys() == {
        "points",
        "points_color",
        "points_uncorrected",
        "obstacles",
        "clearing",
        "depth/image",
        "depth/valid",
        "ir/image",
    }
    for topic, display in displays.items():
        assert published(rig)[topic] == DISPLAY_TYPES[display["Class"]]
        assert display["Topic"]["Durability Policy"] == "Volatile"
        if display["Class"].endswith("Image"):
            assert display["Normalize Range"] is False
            assert display["Min Value"] < display["Max Value"]


def test_ros_reads_the_nav2_file_and_its_sources_are_the_nodes_clouds(rig):
    """With rcl's own parser, which knows neither aliases nor mixed lists."""
    rig.status()

    def parameters(name, namespace):
        words = ["--ros-args", "--params-file", str(ROOT / "config/nav2.yaml")]
        node = rig.peer.session.create_node(
            name,
            namespace=namespace,
            cli_args=words,
            automatically_declare_parameters_from_overrides=True,
        )
        values = {key: each.value for key, each in node.get_parameters_by_prefix("").items()}
        rig.peer.session.destroy_node(node)
        return values

    for name in ("local_costmap", "global_costmap"):
        costmap = parameters(name, name)
        roles = {
            costmap[f"camera_layer.{source}.topic"]: (
                costmap[f"camera_layer.{source}.marking"],
                costmap[f"camera_layer.{source}.clearing"],
            )
            for source in costmap["camera_layer.observation_sources"].split()
        }
        assert roles == {"/kinect2/obstacles": (True, False), "/kinect2/clearing": (False, True)}
        assert {topic.removeprefix("/kinect2/") for topic in roles} <= published(rig).keys()
        # Or a far mark could never be cleared.
        reach = costmap["camera_layer.obstacles.obstacle_max_range"]
        assert reach < costmap["camera_layer.clearing.raytrace_max_range"]
        assert reach < Config().correction.max_range
    monitor = parameters("collision_monitor", "/")
    (source,) = monitor["camera_approach.sources_names"]
    assert monitor[f"{source}.topic"] == "/kinect2/obstacles"
    # Humble stops at max_points or more inside the footprint. Later releases add one to it.
    assert monitor["camera_approach.min_points"] == monitor["camera_approach.max_points"] + 1 > 1


def test_the_nav2_file_only_adds_blocks_of_its_own_and_both_layers_are_alike():
    file = YAML(typ="safe").load((ROOT / "config/nav2.yaml").read_text(encoding="utf-8"))
    local, overall, monitor = (it.get(name, it)["ros__parameters"] for name, it in file.items())
    assert local == overall
    assert all(key.startswith("camera") for key in local | monitor)


def test_the_xacro_puts_the_optical_frame_where_the_node_does():
    xacro = pytest.importorskip("xacro", reason="xacro comes with a ROS installation")
    robot = ET.fromstring(xacro.process_file(str(ROOT / "urdf/robot.urdf.xacro")).toxml())
    (mount,) = mounts(FRAME_ID)
    joint = robot.find(f"joint/child[@link='{mount.child}']/..")
    assert joint.find("parent").get("link") == mount.parent
    turn = Rotation.from_euler("xyz", list(map(float, joint.find("origin").get("rpy").split())))
    assert (turn.inv() * Rotation.from_quat(mount.quaternion)).magnitude() < 1e-6
