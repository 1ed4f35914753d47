import sys
from glob import glob
from pathlib import Path

from setuptools import find_packages, setup

PACKAGE = "sra_ros"
ROS_WHEELS = (
    "ros-jazzy-diagnostic-msgs==5.3.6",
    "ros-jazzy-rclpy==7.1.6",
    "ros-jazzy-rmw-fastrtps-cpp==8.4.3",
    "ros-jazzy-sensor-msgs==5.3.6",
    "ros-jazzy-std-srvs==5.3.6",
)
HAS_ROS_WHEELS = 'sys_platform == "linux" and platform_machine == "x86_64"'


def requirements():
    # These are colcon's commands, which install no requirement. Ubuntu 22.04's pkg_resources would
    # still check each at every start, and it cannot find those with a dot in their name.
    if {"install", "develop"} & set(sys.argv):
        return []
    lines = Path(__file__).resolve().with_name("requirements.txt").read_text("utf-8").splitlines()
    return [text for line in lines if (text := line.partition("#")[0].strip())]


setup(
    name=PACKAGE,
    version="0.4.0",
    description="Multipath removal for time-of-flight cameras, at frame rate, for ROS 2",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    # This makes an editable installation a plain path. With setuptools' import hook, a script that
    # lies beside a clone named sra_ros would import that folder in place of the package.
    package_dir={"": "."} if "editable_wheel" in sys.argv else {},
    package_data={"": ["py.typed", "*.cpp", "*.hpp", "*.npz", "profiles/*.xml"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml", "requirements.txt"]),
        (f"share/{PACKAGE}/launch", glob("launch/*.py")),
        (f"share/{PACKAGE}/config", glob("config/*")),
        (f"share/{PACKAGE}/urdf", glob("urdf/*")),
    ],
    install_requires=requirements(),
    extras_require={
        # Never a requirement: these must not be installed over a real ROS.
        "ros": [f"{wheel}; {HAS_ROS_WHEELS}" for wheel in ROS_WHEELS],
        "test": ["hypothesis", "pytest"],
        "dev": ["h5py", "hypothesis", "mypy", "pytest", "pytest-xdist>=3.8", "ruff"],
    },
    entry_points={
        "console_scripts": [
            "sra = sra_ros.cli.main:main",
            "kinect2_raw = sra_ros.cli.kinect2_raw:main",
        ]
    },
    zip_safe=False,
)
