"""What the launch file decides, as plain functions that need neither launch nor rclpy."""

import difflib
import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sra_ros.pipeline.config import SPECS
from sra_ros.recordings.kinds import is_raw_input
from sra_ros.recordings.source import topic_prefix
from sra_ros.ros.transport import profile_variables
from sra_ros.sensors.topics import RAW_CAMERA_INFO_TOPIC, RAW_IMAGE_TOPIC, RAW_P0_TABLES_TOPIC
from sra_ros.support.declaration import Spec
from sra_ros.support.errors import InputError, SettingError
from sra_ros.support.yaml_file import load_yaml, yaml_text

VIEW_FRAME = "sra_view"
TOPICS = {
    "image_topic": RAW_IMAGE_TOPIC,
    "camera_info_topic": RAW_CAMERA_INFO_TOPIC,
    "p0_tables_topic": RAW_P0_TABLES_TOPIC,
}
ARGUMENTS = {
    "params_file": Spec("", "The node's parameter file; empty for config/sra.yaml", is_path=True),
    "camera_name": Spec("", "For one of several cameras: names its namespace and its frames"),
    "namespace": Spec("", "The namespace of every node and topic; empty for camera_name"),
    "image_topic": Spec(RAW_IMAGE_TOPIC, "Raw frames"),
    "camera_info_topic": Spec(RAW_CAMERA_INFO_TOPIC, "Their camera info"),
    "p0_tables_topic": Spec(RAW_P0_TABLES_TOPIC, "A Kinect v2's P0 tables"),
    "driver": Spec(False, "Start the Kinect v2 driver"),
    "serial": Spec("", "The Kinect that the driver opens; empty for the only one"),
    "color": Spec(False, "Stream colour too, from the driver or the simulated room"),
    "sim": Spec(False, "Publish a simulated room"),
    "bag": Spec("", "Replay this bag or these raw files, with simulated time", is_path=True),
    "loop": Spec(False, "Start the bag again at its end"),
    "stop_at_end": Spec(False, "End the launch at the end of the bag"),
    "rviz": Spec(False, "Open rviz2"),
    "tf": Spec("", f"Publish the transform from frame_id to {VIEW_FRAME}; by default, with rviz"),
    "frame_id": Spec("", "The camera's optical frame; empty for kinect2_ir_optical_frame"),
    "respawn": Spec(False, "Restart the node when it ends, and leave the rest running"),
    "log_level": Spec("info", "debug, info, warn, error or fatal"),
    "use_sim_time": Spec(False, "Take the time from /clock, as with bag"),
}
"""Each of the node's parameters is an argument too, which overrules the parameter file."""

# These mean the same in every launch file, so a robot's own are welcome.
_MEANT_FOR_ALL = ("respawn", "log_level", "use_sim_time")
_LOG_LEVEL = r"(\S+:=)?(debug|info|warn|error|fatal)"
_NODE, _DRIVER, _VIEWER = "sra", "kinect2_raw", "sra_rviz2"


def declarations() -> dict[str, tuple[str, str]]:
    """The default and the description of every argument, as launch wants them."""
    own = {name: (str(spec.default).lower(), spec.description) for name, spec in ARGUMENTS.items()}
    return own | {
        name: ("", f"{spec.description} Leave it out for the value in params_file.")
        for name, spec in SPECS.items()
    }


def read_arguments(given: Mapping[str, str]) -> dict[str, Any]:
    """Every one of ARGUMENTS, in its type, and the `view_frame` that follows from them."""
    values = {
        name: spec.read(name, given.get(name, spec.default)) for name, spec in ARGUMENTS.items()
    }
    values["tf"] = Spec(False, "").read("tf", values["tf"] or values["rviz"])
    camera = values["camera_name"]
    if camera and not re.fullmatch(r"[A-Za-z]\w*", camera, re.ASCII):
        raise SettingError(f"camera_name must be a word, such as front or cam_2, not {camera!r}")
    if not re.fullmatch(_LOG_LEVEL, level := values["log_level"], re.IGNORECASE):
        raise SettingError(f"log_level must be {ARGUMENTS['log_level'].description}, not {level!r}")
    values["namespace"] = values["namespace"] or camera
    values["frame_id"] = values["frame_id"] or f"{camera or 'kinect2'}_ir_optical_frame"
    values["view_frame"] = f"{camera}_view" if camera else VIEW_FRAME
    for name in ("params_file", "bag"):
        if values[name] and not Path(values[name]).exists():
            raise SettingError(f"{name}: {values[name]} does not exist")
    if values["driver"] + values["sim"] + bool(values["bag"]) > 1:
        raise SettingError("choose only one of driver:=true, sim:=true and bag:=PATH")
    if values["stop_at_end"] and (values["loop"] or not values["bag"]):
        raise SettingError("stop_at_end:=true needs bag:=PATH, without loop:=true")
    return values


def read_parameters(given: Mapping[str, str]) -> dict[str, str]:
    """The node's parameters that were given, still as text, which the node reads alike."""
    chosen = {name: given[name] for name in SPECS if given.get(name)}
    for name, text in chosen.items():
        SPECS[name].read(name, text)
    return chosen


def meant_for_us(given: Mapping[str, str], passed: Collection[str]) -> dict[str, str]:
    """Without another launch file's `frame_id`, such as base_link, which would turn every cloud.

    An optical frame says so in its name (REP 103).
    """
    is_ours = "frame_id" in passed or "optical" in given.get("frame_id", "")
    return {name: text for name, text in given.items() if name != "frame_id" or is_ours}


def warnings_about(given: Mapping[str, str], passed: Collection[str]) -> list[str]:
    """`passed` are the names that were given to our file itself. The rest is inherited.

    Launch accepts any name in silence, and shares its arguments among all the files of a launch.
    """
    defaults = {name: default for name, (default, _) in declarations().items()}
    warnings = [
        f"{name}:= is not an argument of sra.launch.py; did you mean {close}?"
        for name in given
        if name in passed and name not in defaults and name != "ros_namespace"
        for close in difflib.get_close_matches(name, defaults, n=1, cutoff=0.87)
    ]
    inherited = [
        f"{name}:={given[name]}"
        for name, default in defaults.items()
        if given.get(name, default).lower() != default.lower()
        and name not in (*passed, *_MEANT_FOR_ALL)
    ]
    if inherited:
        warnings.append(
            f"sra.launch.py uses {', '.join(inherited)}, inherited from another launch file. "
            "Pass those that are meant for it in its include. To keep out the others, put that "
            "include in a GroupAction with forwarding=False, as robot.launch.py does"
        )
    return warnings


@dataclass(frozen=True)
class Launched:
    name: str
    arguments: list[str]
    ros_arguments: list[str] = field(default_factory=list)
    package: str = "sra_ros"
    executable: str = "sra"
    remappings: list[tuple[str, str]] = field(default_factory=list)
    environment: dict[str, str] = field(default_factory=dict)
    is_vital: bool = False
    """If it fails, so does the launch."""
    ends_launch: bool = False
    """Even when it succeeds."""
    respawns: bool = False


@dataclass(frozen=True)
class Plan:
    namespace: str
    programs: list[Launched]
    notes: list[str]
    """For the log."""


def make_plan(
    given: Mapping[str, str], config: Path, scratch: Path, is_installed: Callable[[str], bool]
) -> Plan:
    """`config` is the shipped folder, and `scratch` one that lasts as long as the launch."""
    values, parameters = read_arguments(given), read_parameters(given)
    told = parameters | {name: values[name] for name in ["camera_name"] if values[name]}
    notes = [f"From the launch arguments: {name} is {text}" for name, text in told.items()]
    namespace = values["namespace"]
    # With the remappings of an including file, any topic could be the camera's.
    if values["bag"] and not given.get("ros_remaps"):
        namespace = _recorded_namespace(values, given.get("ros_namespace") or "")
        if namespace != values["namespace"]:
            notes.append(f"The bag's camera is in {namespace}, and so are the node and its topics")
    # Otherwise off: a robot that is set up for release 0.1 gives the optical frame a parent itself.
    if values["color"] or values["camera_name"]:
        parameters.setdefault("publish_tf", "true")
    if values["driver"]:
        # Quoted, or a serial number would be read as a number and lose its leading zero.
        parameters |= {f"{_DRIVER}:{name}": f"'{values[name]}'" for name in ("serial", "frame_id")}
        parameters[f"{_DRIVER}:color"] = str(values["color"]).lower()
    viewers = []
    for program in _viewers(values, config, scratch):
        if is_installed(program.package):
            viewers.append(program)
        else:
            missing = f"the package {program.package} is not installed"
            notes.append(f"Going on without {program.executable}: {missing}")
    sources = _sources(values, has_viewer=any(program.name == _VIEWER for program in viewers))
    node = Launched(
        _NODE,
        ["node", "--driver"] if values["driver"] else ["node"],
        # As arguments, because launch_ros's `parameters` would skip or misread the file.
        ["--params-file", values["params_file"] or str(config / "sra.yaml"), *_assign(parameters)],
        # Our own sources have a large segment, so their frames need no large socket buffer.
        environment=profile_variables() if sources else {},
        is_vital=not values["respawn"],
        respawns=values["respawn"],
    )
    remappings = [(topic, values[name]) for name, topic in TOPICS.items()]
    ours = [replace(program, remappings=remappings) for program in (*sources, node)]
    common = _assign({"use_sim_time": "true"}) if values["bag"] or values["use_sim_time"] else []
    common += ["--log-level", values["log_level"]] if values["log_level"] != "info" else []
    programs = [replace(each, ros_arguments=each.ros_arguments + common) for each in ours + viewers]
    return Plan(namespace, programs, notes)


def _recorded_namespace(values: Mapping[str, Any], pushed: str) -> str:
    """A namespace in which the node gets the bag's frames. `pushed` is an including file's."""
    bag, topic = Path(values["bag"]), values["image_topic"]
    chosen: str = values["namespace"]
    if is_raw_input(bag):
        return chosen
    home = topic_prefix(chosen if chosen.startswith("/") else f"{pushed}/{chosen}")

    def resolved(name: str) -> str:
        return name if name.startswith("/") else home + name

    images = _image_topics(bag)
    # The player remaps raw/image as the node does.
    if {resolved(topic), resolved(RAW_IMAGE_TOPIC)} & set(map(resolved, images)):
        return chosen
    ending = f"/{topic}"
    cameras = [name.removesuffix(ending) or "/" for name in images if name.endswith(ending)]
    if len(cameras) == 1 and not chosen:
        return cameras[0]
    if cameras:
        remedy = "Choose its camera with " + " or ".join(f"namespace:={name}" for name in cameras)
    else:
        remedy = f"Give image_topic:= one of its image topics: {', '.join(images) or 'it has none'}"
    raise InputError(f"{bag} has no frames on {resolved(topic)}. {remedy}")


def _image_topics(bag: Path) -> list[str]:
    from sra_ros.recordings.bags.reader import topics_in  # slow, and only a replay needs it

    return sorted(topic.name for topic in topics_in(bag) if topic.type == "sensor_msgs/msg/Image")


def _sources(values: Mapping[str, Any], has_viewer: bool) -> list[Launched]:
    if values["sim"]:
        words = ["play", "--sim", "--frame-id", values["frame_id"]]
        return [Launched("sra_play", words + ["--color"] * values["color"])]
    if not values["bag"]:
        return []
    words = ["play", values["bag"], "--clock"]
    words += ["--loop"] if values["loop"] else []
    words += ["--launched-with", _NODE, *([_VIEWER] if has_viewer else [])]
    ends = values["stop_at_end"]
    return [Launched("sra_play", words, is_vital=True, ends_launch=ends)]


def _viewers(values: Mapping[str, Any], config: Path, scratch: Path) -> list[Launched]:
    programs = []
    if values["tf"]:
        # x forward and z up. As a child of the camera's frame it cannot clash with a robot's tree.
        words = ["--frame-id", values["frame_id"], "--child-frame-id", values["view_frame"]]
        words += ["--qx", "0.5", "--qy", "-0.5", "--qz", "0.5", "--qw", "0.5"]
        executable = "static_transform_publisher"
        programs.append(Launched(f"sra_{executable}", words, [], "tf2_ros", executable))
    if values["rviz"]:
        file = _adapted_view(config / "sra.rviz", scratch, not values["tf"], values["color"])
        frame = values["view_frame" if values["tf"] else "frame_id"]
        programs.append(Launched(_VIEWER, ["-d", str(file), "-f", frame], [], "rviz2", "rviz2"))
    return programs


def _adapted_view(shipped: Path, folder: Path, is_optical: bool, has_color: bool) -> Path:
    """The shipped file, or a copy in `folder`. `is_optical`: the fixed frame is the camera's."""
    if not (is_optical or has_color):
        return shipped
    config = load_yaml(shipped)
    manager = config["Visualization Manager"]
    if is_optical:
        _look_along_z(manager)
    for display in manager["Displays"]:
        topic = display["Topic"]["Value"]
        if has_color and topic in ("points", "points_color"):  # one would cover the other
            display["Enabled"] = display["Value"] = topic == "points_color"
    copy = folder / shipped.name
    copy.write_text(yaml_text(config), encoding="utf-8")
    return copy


def _look_along_z(manager: dict[str, Any]) -> None:
    """From behind and above the camera, whose z is forward and whose y is down.

    The orbit keeps z upwards on the screen, so only a view nearly along z can be upright.
    """
    view = manager["Views"]["Current"]
    ahead = view["Focal Point"]["X"]
    view |= {"Focal Point": {"X": 0, "Y": 0, "Z": ahead}, "Pitch": -1.4, "Yaw": 1.5 * math.pi}
    for display in manager["Displays"]:
        if display.get("Axis") == "X":
            display["Axis"] = "Z"


def _assign(parameters: Mapping[str, str]) -> list[str]:
    return [word for name, text in parameters.items() for word in ("-p", f"{name}:={text}")]
