"""The launch arguments, and their values once they are checked."""

import difflib
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from sra_ros.pipeline.config import SPECS
from sra_ros.sensors.topics import RAW_CAMERA_INFO_TOPIC, RAW_IMAGE_TOPIC, RAW_P0_TABLES_TOPIC
from sra_ros.support.declaration import Spec
from sra_ros.support.errors import SettingError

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
PARAMETERS = SPECS
"""Each of the node's parameters is an argument too, which overrules the parameter file."""

# These mean the same in every launch file, so a robot's own are welcome.
_MEANT_FOR_ALL = ("respawn", "log_level", "use_sim_time")
_LOG_LEVEL = r"(\S+:=)?(debug|info|warn|error|fatal)"


def declarations() -> dict[str, tuple[str, str]]:
    """The default and the description of every argument, as launch wants them."""
    own = {name: (_text(spec.default), spec.description) for name, spec in ARGUMENTS.items()}
    return own | {
        name: ("", f"{spec.description} Leave it out for the value in params_file.")
        for name, spec in PARAMETERS.items()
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
    """Those of PARAMETERS that were given. They stay text, which the node reads in the same way."""
    chosen = {name: given[name] for name in PARAMETERS if given.get(name)}
    for name, text in chosen.items():
        PARAMETERS[name].read(name, text)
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


def _text(default: object) -> str:
    return str(default).lower() if isinstance(default, bool) else str(default)
