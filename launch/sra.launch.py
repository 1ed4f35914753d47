"""The correction node, and optionally a source of frames and rviz2. See docs/node.md.

What to start is decided in sra_ros.ros.launching; this file turns that into launch's actions.
"""

import atexit
import itertools
import shutil
import tempfile
import traceback
from pathlib import Path

from ament_index_python.packages import get_packages_with_prefixes
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    GroupAction,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
    ResetLaunchConfigurations,
    TimerAction,
)
from launch.events import Shutdown
from launch.logging import get_logger
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions
from launch_ros.actions import Node

from launch import LaunchDescription
from sra_ros.ros.launching import declarations, make_plan, meant_for_us, warnings_about

CONFIG = Path(__file__).parent.parent / "config"
LAST_CLOUDS_S = 1.0
RESPAWN_DELAY_S = 2.0  # as in nav2


def generate_launch_description():
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in declarations().items()
    ]
    # The group keeps our defaults from the launch files that are included after this one.
    return LaunchDescription([GroupAction([*arguments, OpaqueFunction(function=start)])])


def start(context):
    passed = passed_names(context)
    given = meant_for_us(context.launch_configurations, passed)
    for warning in warnings_about(given, passed):
        get_logger("launch.user").warning(warning)
    scratch = Path(tempfile.mkdtemp(prefix="sra_launch_"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    plan = make_plan(given, CONFIG, scratch, get_packages_with_prefixes().__contains__)
    notes = [LogInfo(msg=note) for note in plan.notes]
    return notes + [as_action(program, plan.namespace) for program in plan.programs]


def passed_names(context):
    """The arguments that were given to this file itself, by an include or by `ros2 launch`.

    The context mixes them with those of every earlier launch file, and keeps no origin. But launch
    visits actions recursively, so those that enclose this file are on the stack.
    """
    enclosing = [frame.f_locals.get("entity") for frame, _ in traceback.walk_stack(None)]
    for action, parent in itertools.pairwise(enclosing):
        if isinstance(action, IncludeLaunchDescription):
            siblings = parent.get_sub_entities() if isinstance(parent, GroupAction) else []
            kinds = [type(each) for each in siblings]
            if ResetLaunchConfigurations in kinds and kinds.count(type(action)) == 1:
                break  # a group with forwarding=False has let in no others
            names = [normalize_to_list_of_substitutions(it) for it, _ in action.launch_arguments]
            return {perform_substitutions(context, name) for name in names}
    return set(context.launch_configurations)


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
        respawn=program.respawns,
        respawn_delay=RESPAWN_DELAY_S,
        on_exit=on_exit,
    )
