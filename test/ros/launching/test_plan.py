import math
from pathlib import Path

import pytest
import yaml

from sra_ros.pipeline.config import SPECS
from sra_ros.ros.launching.arguments import declarations
from sra_ros.ros.launching.plan import make_plan
from sra_ros.ros.node.arguments import Arguments
from sra_ros.sensors.kinect2.intrinsics import FRAME_ID
from sra_ros.support.errors import SettingError

CONFIG = Path(__file__).resolve().parents[3] / "config"


@pytest.fixture
def plan(tmp_path):
    def make(absent="", **given):
        defaults = {name: default for name, (default, _) in declarations().items()}
        given = {name: str(value) for name, value in given.items()}
        return make_plan(defaults | given, CONFIG, tmp_path, lambda package: package != absent)

    return make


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


def test_a_bag_waits_for_the_node_and_for_rviz_and_all_follow_its_clock(plan, tmp_path):
    replay = plan(bag=tmp_path, rviz="true", loop="True", image_topic="/tof/raw")
    player = named(replay)["sra_play"]
    options = "--clock --loop --launched-with sra sra_rviz2"
    assert player.arguments == ["play", str(tmp_path), *options.split()]
    assert not player.ends_launch
    assert ("raw/image", "/tof/raw") in player.remappings
    assert player.remappings == named(replay)["sra"].remappings
    for program in replay.programs:
        assert "use_sim_time:=true" in program.ros_arguments
    assert named(plan(bag=tmp_path, stop_at_end="true"))["sra_play"].ends_launch


def test_without_rviz2_the_rest_runs_and_nobody_waits_for_it(plan, tmp_path):
    replay = plan(absent="rviz2", bag=tmp_path, rviz="true")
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
    config = yaml.safe_load(Path(named(room)["sra_rviz2"].arguments[1]).read_text())
    shown = {
        it["Topic"]["Value"]: it["Value"] for it in config["Visualization Manager"]["Displays"]
    }
    assert shown["points_color"] and not shown["points"]
    assert values(room)["publish_tf"]
    assert not values(plan(sim="true", color="true", publish_tf="false"))["publish_tf"]


def test_without_the_transform_rviz_looks_along_the_optical_axis_with_y_down(plan):
    _, rviz = plan(rviz="true", tf="false", frame_id="tof").programs
    _, file, _, fixed_frame = rviz.arguments
    view = yaml.safe_load(Path(file).read_text())["Visualization Manager"]["Views"]["Current"]
    pitch, yaw, focus = view["Pitch"], view["Yaw"], view["Focal Point"]
    # Up on the screen is what remains of z, across the line of sight.
    up_x, up_y = -math.sin(pitch) * math.cos(yaw), -math.sin(pitch) * math.sin(yaw)
    assert (up_x, up_y) == pytest.approx((0, -1), abs=0.05)
    assert (fixed_frame, focus["X"], focus["Y"]) == ("tof", 0, 0) and focus["Z"] > 1


def test_a_misspelt_argument_is_pointed_out_and_a_robots_own_is_not(plan):
    (note,) = plan(max_rang=5, use_sim_time="true", use_namespace="true", map="x").notes
    assert "max_rang:=" in note and "did you mean max_range?" in note


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"sim": "true", "driver": "true"}, "choose only one"),
        ({"bag": "absent"}, "absent does not exist"),
        ({"params_file": "absent.yaml"}, "absent.yaml does not exist"),
        ({"camera_name": "front/left"}, "must be a word"),
        ({"rviz": "maybe"}, "rviz must be true or false"),
        ({"frequencies_hz": "[80, 16, 120]"}, "megahertz"),
        ({"bag": ".", "loop": "true", "stop_at_end": "true"}, "without loop"),
    ],
)
def test_bad_arguments_name_their_cause(plan, given, cause):
    with pytest.raises(SettingError, match=cause):
        plan(**given)
