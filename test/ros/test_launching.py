import math
from pathlib import Path

import pytest
from ros.rig import write_wall_bag
from ruamel.yaml import YAML

from sra_ros.pipeline.config import SPECS
from sra_ros.recordings.bags.messages import Message, Topic
from sra_ros.recordings.bags.writer import create_bag
from sra_ros.ros.launching import declarations, make_plan, meant_for_us, warnings_about
from sra_ros.ros.node.parameters import Arguments
from sra_ros.sensors.kinect2.facts import FRAME_ID
from sra_ros.support.errors import InputError, SettingError

CONFIG = Path(__file__).resolve().parents[2] / "config"


@pytest.fixture
def plan(tmp_path):
    def make(absent="", **given):
        defaults = {name: default for name, (default, _) in declarations().items()}
        given = {name: str(value) for name, value in given.items()}
        return make_plan(defaults | given, CONFIG, tmp_path, lambda package: package != absent)

    return make


@pytest.fixture
def bag(tmp_path):
    write_wall_bag(tmp_path / "bag", "", frames=1)
    return tmp_path / "bag"


def named(plan):
    return {program.name: program for program in plan.programs}


def values(plan):
    return Arguments.split(named(plan)["sra"].ros_arguments).values("/sra")


def test_by_default_the_node_runs_alone_and_chooses_its_own_transport(plan):
    alone = plan()
    (node,) = alone.programs
    assert (alone.notes, node.environment) == ([], {})
    assert node.ros_arguments == ["--params-file", str(CONFIG / "sra.yaml")]


def test_every_parameter_is_an_argument_that_overrules_the_file(plan, tmp_path):
    assert SPECS.keys() <= declarations().keys()
    (tmp_path / "my.yaml").write_text("/**: {ros__parameters: {max_range: 3, min_range: 1}}")
    chosen = {"max_range": 6, "frequencies_hz": "[20e6, 100e6]", "calibration_path": "/a b:c.yaml"}
    assert values(plan(params_file=tmp_path / "my.yaml", **chosen)) == chosen | {
        "frequencies_hz": (20e6, 100e6),
        "min_range": 1,
    }


def test_a_bag_waits_for_the_node_and_for_rviz_and_all_follow_its_clock(plan, bag):
    replay = plan(bag=bag, rviz="true", loop="True", image_topic="/tof/raw")
    player = named(replay)["sra_play"]
    options = "--clock --loop --launched-with sra sra_rviz2"
    assert player.arguments == ["play", str(bag), *options.split()]
    assert not player.ends_launch
    assert ("raw/image", "/tof/raw") in player.remappings
    assert player.remappings == named(replay)["sra"].remappings
    for program in replay.programs:
        assert "use_sim_time:=true" in program.ros_arguments
    assert named(plan(bag=bag, stop_at_end="true"))["sra_play"].ends_launch


def test_without_rviz2_the_rest_runs_and_nobody_waits_for_it(plan, bag):
    replay = plan(absent="rviz2", bag=bag, rviz="true")
    assert list(named(replay)) == ["sra_play", "sra", "sra_static_transform_publisher"]
    assert "sra_rviz2" not in named(replay)["sra_play"].arguments
    assert "the package rviz2 is not installed" in replay.notes[0]


def test_the_driver_keeps_the_leading_zero_of_its_serial(plan):
    (node,) = plan(driver="true", serial="0123").programs
    assert node.arguments == ["node", "--driver"]
    rest, words = Arguments.split(node.ros_arguments).set_aside(
        "kinect2_raw", ["serial", "frame_id"]
    )
    assert words == [
        "-p",
        "serial:='0123'",
        "-p",
        f"frame_id:='{FRAME_ID}'",
    ]
    assert not rest.values("/sra").get("publish_tf")


@pytest.mark.parametrize("source", ["driver", "sim"])
def test_one_argument_gives_a_camera_its_own_topics_and_frames(plan, source):
    front = plan(camera_name="front", rviz="true", **{source: "true"})
    words = " ".join(word for it in front.programs for word in it.arguments + it.ros_arguments)
    assert front.namespace == "front" and values(front)["publish_tf"]
    assert words.count("front_ir_optical_frame") == words.count("front_view") == 2
    assert front.notes == ["From the launch arguments: camera_name is front"]
    assert "kinect2_ir" not in words and "sra_view" not in words


def test_colour_reaches_the_source_and_rviz_and_brings_transforms_unless_refused(plan):
    assert (
        "kinect2_raw:color:=true" in named(plan(driver="true", color="true"))["sra"].ros_arguments
    )
    room = plan(sim="true", color="true", rviz="true")
    assert "--color" in named(room)["sra_play"].arguments
    config = YAML(typ="safe").load(Path(named(room)["sra_rviz2"].arguments[1]).read_text())
    shown = {
        it["Topic"]["Value"]: it["Value"] for it in config["Visualization Manager"]["Displays"]
    }
    assert shown["points_color"] and not shown["points"]
    assert values(room)["publish_tf"]
    assert not values(plan(sim="true", color="true", publish_tf="false"))["publish_tf"]


def test_without_the_transform_rviz_looks_along_the_optical_axis_with_y_down(plan):
    _, rviz = plan(rviz="true", tf="false", frame_id="tof").programs
    _, file, _, fixed_frame = rviz.arguments
    view = YAML(typ="safe").load(Path(file).read_text())["Visualization Manager"]["Views"][
        "Current"
    ]
    pitch, yaw, focus = view["Pitch"], view["Yaw"], view["Focal Point"]
    # Up on the screen is what remains of z, across the line of sight.
    up_x, up_y = -math.sin(pitch) * math.cos(yaw), -math.sin(pitch) * math.sin(yaw)
    assert (up_x, up_y) == pytest.approx((0, -1), abs=0.05)
    assert (fixed_frame, focus["X"], focus["Y"]) == ("tof", 0, 0) and focus["Z"] > 1


def test_a_misspelt_argument_is_pointed_out_and_a_robots_own_is_not():
    given = {"max_rang": "5", "use_respawn": "true", "use_namespace": "true", "map": "x"}
    (warning,) = warnings_about(given, passed=given)
    assert "max_rang:=" in warning and "did you mean max_range?" in warning


def test_a_warning_names_what_is_inherited_and_makes_a_difference():
    rtabmap = {"namespace": "rtabmap", "frame_id": "base_link", "rviz": "False", "qos": "1"}
    rtabmap["left_camera_info_topic"] = "info"  # like one of ours, but not a misspelling
    shared = {"use_sim_time": "true", "log_level": "warn"}
    (warning,) = warnings_about(rtabmap | shared | {"driver": "true"}, passed=["driver"])
    assert "uses namespace:=rtabmap, frame_id:=base_link, inherited" in warning


@pytest.mark.parametrize(
    ("name", "passed", "used"),
    [
        ("base_link", [], "kinect2_ir_optical_frame"),
        ("tof_optical_frame", [], "tof_optical_frame"),
        ("tof", ["frame_id"], "tof"),
    ],
)
def test_an_inherited_frame_id_counts_only_if_it_is_an_optical_frame(plan, name, passed, used):
    player, _ = plan(**meant_for_us({"sim": "true", "frame_id": name}, passed)).programs
    assert player.arguments[-2:] == ["--frame-id", used]


def test_with_respawn_the_nodes_end_restarts_it_and_stops_nothing(plan):
    for respawn in (False, True):
        (node,) = plan(driver="true", respawn=respawn).programs
        assert (node.respawns, node.is_vital) == (respawn, not respawn)


def test_the_log_level_and_simulated_time_reach_every_program(plan):
    programs = plan(sim="true", rviz="true", log_level="WARN", use_sim_time="True").programs
    endings = [program.ros_arguments[-4:] for program in programs]
    assert endings == [["-p", "use_sim_time:=true", "--log-level", "WARN"]] * 4


@pytest.mark.parametrize("name", ["bag", "one.mcap"])
@pytest.mark.parametrize(
    ("topics", "given", "expected"),
    [
        ("/kinect2/raw/image /kinect2/depth/image", {}, "/kinect2"),
        ("/kinect2/raw/image", {"ros_namespace": "/robot"}, "/kinect2"),
        ("/robot/cam/raw/image", {"ros_namespace": "/robot", "namespace": "cam"}, "cam"),
        ("/raw/image /rear/raw/image", {}, ""),
        ("/a/raw/image /b/raw/image", {"camera_name": "b"}, "b"),
        ("/tof/frames", {"image_topic": "frames"}, "/tof"),
        ("/tof/frames", {"image_topic": "/tof/frames"}, ""),
        ("/a/raw/image /b/raw/image", {}, InputError("namespace:=/a or namespace:=/b")),
        ("/raw/image", {"namespace": "front"}, InputError("/front/raw/image. .* namespace:=/$")),
        ("/tof/frames", {}, InputError("image_topic:= .* /tof/frames")),
    ],
)
def test_the_node_goes_where_the_bags_camera_is(plan, tmp_path, name, topics, given, expected):
    with create_bag(tmp_path / name, "mcap") as bag:
        for topic in topics.split():
            bag.write(Message(Topic(topic, "sensor_msgs/msg/Image", definition="-"), 1, b""))
    if isinstance(expected, InputError):
        with pytest.raises(InputError, match=str(expected)):
            plan(bag=tmp_path / name, **given)
    else:
        assert plan(bag=tmp_path / name, **given).namespace == expected


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"sim": "true", "driver": "true"}, "choose only one"),
        ({"bag": "absent"}, "absent does not exist"),
        ({"params_file": "absent.yaml"}, "absent.yaml does not exist"),
        ({"camera_name": "front/left"}, "must be a word"),
        ({"log_level": "loud"}, "log_level must be debug, info"),
        ({"rviz": "maybe"}, "rviz must be true or false"),
        ({"frequencies_hz": "[80, 16, 120]"}, "megahertz"),
        ({"bag": ".", "loop": "true", "stop_at_end": "true"}, "without loop"),
    ],
)
def test_bad_arguments_name_their_cause(plan, given, cause):
    with pytest.raises(SettingError, match=cause):
        plan(**given)
