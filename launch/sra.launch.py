"""The correction node, and optionally a source of frames and rviz2. See docs/node.md.

What to start is decided in sra_ros.ros.launching; this file turns that into launch's actions.
"""

import atexit
import shutil
import tempfile
from pathlib import Path

from ament_index_python.packages import get_packages_with_prefixes
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    LogInfo,
    OpaqueFunction,
    TimerAction,
)
from launch.events import Shutdown
from launch_ros.actions import Node

from launch import LaunchDescription
from sra_ros.ros.launching.arguments import declarations
from sra_ros.ros.launching.plan import make_plan

CONFIG = Path(__file__).parent.parent / "config"
LAST_CLOUDS_S = 1.0


def generate_launch_description():
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in declarations().items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])


def start(context):
    scratch = Path(tempfile.mkdtemp(prefix="sra_launch_"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    installed = get_packages_with_prefixes()
    plan = make_plan(context.launch_configurations, CONFIG, scratch, installed.__contains__)
    notes = [LogInfo(msg=note) for note in plan.notes]
    return notes + [as_action(program, plan.namespace) for program in plan.programs]


def as_action(program, namespace):
    def on_exit(event, context):
        if context.is_shutdown:
            return None
        if event.returncode != 0 and program.is_vital:
            raise RuntimeError(f"{program.name} failed, for the reason that it gave above")
        if program.ends_launch:
            shutdown = EmitEvent(event=Shutdown(reason="the recording has ended"))
            return TimerAction(period=LAST_CLOUDS_S, actions=[shutdown])
        return None

    return Node(
        package=program.package,
        executable=program.executable,
        name=program.name,
        exec_name=program.name,
        namespace=namespace or None,
        arguments=program.arguments,
        ros_arguments=program.ros_arguments,
        remappings=program.remappings,
        additional_env=program.environment,
        output="screen",
        on_exit=on_exit,
    )
