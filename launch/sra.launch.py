"""The correction node, and optionally a source of frames and rviz2. See docs/node.md."""

from importlib.util import find_spec
from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.conditions import evaluate_condition_expression
from launch.event_handlers import OnProcessIO
from launch.events import Shutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from launch import LaunchDescription

CONFIG = Path(__file__).parent.parent / "config"
READY = b"Ready for frames"
VIEW_FRAME = "sra_view"

TOPICS = {
    "image_topic": "raw/image",
    "camera_info_topic": "raw/camera_info",
    "p0_tables_topic": "raw/p0_tables",
}
ARGUMENTS = {
    "params_file": (str(CONFIG / "sra.yaml"), "The node's parameter file"),
    "namespace": ("", "The namespace of every node and topic"),
    "image_topic": (TOPICS["image_topic"], "Raw frames"),
    "camera_info_topic": (TOPICS["camera_info_topic"], "Their camera info"),
    "p0_tables_topic": (TOPICS["p0_tables_topic"], "A Kinect v2's P0 tables"),
    "driver": ("false", "Start the Kinect v2 driver"),
    "serial": ("", "The Kinect that the driver opens; empty for the only one"),
    "sim": ("false", "Publish a simulated room"),
    "bag": ("", "Replay this bag or these raw files, with simulated time"),
    "loop": ("false", "Start the bag again at its end"),
    "rviz": ("false", "Open rviz2"),
    "tf": (LaunchConfiguration("rviz"), f"Publish the transform from frame_id to {VIEW_FRAME}"),
    "frame_id": ("kinect2_ir_optical_frame", "The camera's optical frame"),
}


def generate_launch_description():
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=start)])


class Choices:
    """The launch arguments, once they have values."""

    def __init__(self, context):
        self._context = context
        self.remappings = [(topic, self.text(name)) for name, topic in TOPICS.items()]

    def text(self, name):
        return LaunchConfiguration(name).perform(self._context)

    def flag(self, name):
        return evaluate_condition_expression(self._context, [LaunchConfiguration(name)])

    def path(self, name):
        path = Path(self.text(name)).expanduser().absolute()
        if not path.exists():
            raise FileNotFoundError(f"{name}: {path} does not exist")
        return path

    def node(self, package, executable, name, ros_arguments=(), **options):
        simulated_time = ["-p", "use_sim_time:=true"] if self.text("bag") else []
        return Node(
            package=package,
            executable=executable,
            name=name,
            exec_name=name,
            namespace=self.text("namespace") or None,
            ros_arguments=[*ros_arguments, *simulated_time],
            output="screen",
            **options,
        )

    def sra(self, name, arguments, ros_arguments=(), **options):
        options |= {"arguments": arguments, "remappings": self.remappings}
        return self.node("sra_ros", "sra", name, ros_arguments, **options)


def start(context):
    choices = Choices(context)
    if choices.flag("driver") + choices.flag("sim") + bool(choices.text("bag")) > 1:
        raise ValueError("choose only one of driver:=true, sim:=true and bag:=PATH")
    # As an argument, because `parameters` would let launch_ros skip or misread the file.
    parameters = ["--params-file", str(choices.path("params_file"))]
    node = choices.sra("sra", ["node"], parameters, on_exit=stop_all_after_a_failure)
    return [*source(choices, node), node, *viewer(choices)]


def stop_all_after_a_failure(event, context):
    if event.returncode != 0 and not context.is_shutdown:
        return EmitEvent(event=Shutdown(reason="the correction node failed"))
    return None


def source(choices, node):
    if choices.flag("driver"):
        # Quoted, or a serial number would be read as a number and lose its leading zero.
        values = [f"{name}:='{choices.text(name)}'" for name in ("serial", "frame_id")]
        return [choices.sra("kinect2_raw", ["kinect2_raw"], ["-p", values[0], "-p", values[1]])]
    if choices.flag("sim"):
        return [choices.sra("sra_play", ["play", "--sim"])]
    return [when_ready(node, player(choices))] if choices.text("bag") else []


def player(choices):
    path = choices.path("bag")
    loop = ["--loop"] if choices.flag("loop") else []
    is_ros2_bag = (path / "metadata.yaml").is_file() or path.suffix in (".mcap", ".db3")
    if not (is_ros2_bag and find_spec("ros2bag")):
        return choices.sra("sra_play", ["play", str(path), "--clock", *loop])
    # The delay lets DDS connect. By default the player would hold 1000 frames in memory.
    options = ["--clock", "--delay", "2", "--read-ahead-queue-size", "100", *loop]
    options.append("--disable-keyboard-controls")
    return ExecuteProcess(cmd=["ros2", "bag", "play", str(path), *options], output="screen")


def when_ready(node, action):
    """Start `action` once the node has its table, so that no frame is lost."""
    heard = bytearray()

    def listen(event):
        if READY in heard:
            return None
        heard.extend(event.text)
        return action if READY in heard else None

    return RegisterEventHandler(OnProcessIO(target_action=node, on_stdout=listen, on_stderr=listen))


def viewer(choices):
    actions, frame_id = [], choices.text("frame_id")
    if choices.flag("tf"):
        # x forward and z up. As a child of the camera's frame it cannot clash with a robot's tree.
        frames = ["--frame-id", frame_id, "--child-frame-id", VIEW_FRAME]
        turn = ["--qx", "0.5", "--qy", "-0.5", "--qz", "0.5", "--qw", "0.5"]
        actions.append(optional(choices, "tf2_ros", "static_transform_publisher", frames + turn))
    if choices.flag("rviz"):
        fixed_frame = VIEW_FRAME if choices.flag("tf") else frame_id
        arguments = ["-d", str(CONFIG / "sra.rviz"), "-f", fixed_frame]
        actions.append(optional(choices, "rviz2", "rviz2", arguments))
    return actions


def optional(choices, package, executable, arguments):
    try:
        get_package_prefix(package)
    except PackageNotFoundError:
        return LogInfo(msg=f"Going on without {executable}: the package {package} is not installed")
    return choices.node(package, executable, f"sra_{executable}", arguments=arguments)
