from glob import glob

from setuptools import find_packages, setup

PACKAGE = "sra_ros"

setup(
    name=PACKAGE,
    version="0.1.0",
    description="Multipath removal for time-of-flight cameras, at frame rate, for ROS 2",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={
        PACKAGE: ["py.typed"],
        f"{PACKAGE}.ros": ["profiles/*.xml"],
        f"{PACKAGE}.sensors.kinect2.freenect2": ["shim.cpp"],
    },
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/launch", glob("launch/*.py")),
        (f"share/{PACKAGE}/config", glob("config/*")),
    ],
    install_requires=[
        'backports.zstd; python_version < "3.14"',
        "filelock",
        "lz4",
        "matplotlib",
        "numba",
        "numpy",
        "pillow",
        "platformdirs",
        "pyyaml",
        "rosbags>=0.11.9,<0.12",  # its storage classes are not a stable interface
        "scipy",
        "tqdm",
    ],
    extras_require={
        # Never a requirement: these must not be installed over a real ROS.
        "ros": [
            "ros-jazzy-diagnostic-msgs==5.3.6",
            "ros-jazzy-rclpy==7.1.6",
            "ros-jazzy-rmw-fastrtps-cpp==8.4.3",
            "ros-jazzy-sensor-msgs==5.3.6",
            "ros-jazzy-std-srvs==5.3.6",
        ],
        "test": ["hypothesis", "pytest"],
        "dev": ["hypothesis", "mypy", "pytest", "ruff", "types-PyYAML"],
    },
    entry_points={
        "console_scripts": [
            "sra = sra_ros.cli.main:main",
            "kinect2_raw = sra_ros.cli.kinect2_raw:main",
        ]
    },
    zip_safe=False,
)
