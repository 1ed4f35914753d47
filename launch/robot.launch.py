"""An example to copy: a Kinect v2 on base_link, with the topics that config/nav2.yaml reads."""

from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription
from launch.substitutions import (
    Command,
    LaunchConfiguration,
    NotSubstitution,
    PathJoinSubstitution,
)
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription

ARGUMENTS = {
    "mount_xyz": ("0.2 0 0.6", "The depth camera's position on base_link, in metres"),
    "mount_rpy": ("0 0.21 0", "Its roll, pitch and yaw, in radians; a positive pitch looks down"),
    "binning": ("2", "Half the size and half the noise, which is enough for a costmap"),
    "max_rate": ("10", "Frames a second: twice a local costmap's rate"),
    "sim": ("false", "A simulated room in place of the sensor"),
    "rviz": ("false", "Open rviz2"),
    "log_level": ("info", "debug, info, warn, error or fatal"),
}


def generate_launch_description():
    share = FindPackageShare("sra_ros")
    xacro = ["xacro '", PathJoinSubstitution([share, "urdf", "robot.urdf.xacro"]), "'"]
    for name in ("mount_xyz", "mount_rpy"):
        xacro += [f" {name}:='", LaunchConfiguration(name), "'"]
    transforms = Node(
        package="robot_state_publisher",
        executable="robot_state_publisher",
        parameters=[{"robot_description": ParameterValue(Command(xacro), value_type=str)}],
        ros_arguments=["--log-level", LaunchConfiguration("log_level")],
    )
    # Launch files share their arguments. This group lets in only those listed, and none out.
    camera = GroupAction(
        [IncludeLaunchDescription(PathJoinSubstitution([share, "launch", "sra.launch.py"]))],
        forwarding=False,
        launch_configurations={
            "camera_name": "kinect2",
            "driver": NotSubstitution(LaunchConfiguration("sim")),
            "binning": LaunchConfiguration("binning"),
            "max_rate": LaunchConfiguration("max_rate"),
            "sim": LaunchConfiguration("sim"),
            "rviz": LaunchConfiguration("rviz"),
            "log_level": LaunchConfiguration("log_level"),
            "respawn": "true",
        },
    )
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, transforms, camera])
