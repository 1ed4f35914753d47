"""Which programs a launch starts, and with what."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sra_ros.ros.launching.arguments import (
    TOPICS,
    misspellings,
    read_arguments,
    read_parameters,
)
from sra_ros.ros.launching.view import adapted_view
from sra_ros.ros.transport import profile_variables

_NODE, _DRIVER, _VIEWER = "sra", "kinect2_raw", "sra_rviz2"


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
    notes = misspellings(given)
    # A launch file that includes ours hands down its own arguments of these names.
    told = parameters | {name: values[name] for name in ["camera_name"] if values[name]}
    notes += [f"From the launch arguments: {name} is {text}" for name, text in told.items()]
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
        is_vital=True,
    )
    remappings = [(topic, values[name]) for name, topic in TOPICS.items()]
    ours = [replace(program, remappings=remappings) for program in (*sources, node)]
    clock = _assign({"use_sim_time": "true"}) if values["bag"] else []
    programs = [replace(each, ros_arguments=each.ros_arguments + clock) for each in ours + viewers]
    return Plan(values["namespace"], programs, notes)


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
        file = adapted_view(config / "sra.rviz", scratch, not values["tf"], values["color"])
        frame = values["view_frame" if values["tf"] else "frame_id"]
        programs.append(Launched(_VIEWER, ["-d", str(file), "-f", frame], [], "rviz2", "rviz2"))
    return programs


def _assign(parameters: Mapping[str, str]) -> list[str]:
    return [word for name, text in parameters.items() for word in ("-p", f"{name}:={text}")]
