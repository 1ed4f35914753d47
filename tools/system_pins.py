"""Print the pip requirements that fit ours to what this Python already has."""

import re
from importlib.metadata import PackageNotFoundError, version


def is_older(package: str, *than: int) -> bool:
    return tuple(map(int, re.findall(r"\d+", version(package)))) < than


def is_installed(package: str) -> bool:
    try:
        return bool(version(package))
    except PackageNotFoundError:
        return False


if is_installed("numpy"):
    # ROS's binaries are built for the system's NumPy, and run on any later 1.x. Ubuntu 22.04's is
    # too old for our Numba, so it takes the smallest step.
    print("numpy==1.22.*" if is_older("numpy", 1, 22) else f"numpy=={version('numpy')}")
if is_installed("coverage") and is_older("coverage", 7, 6, 1):
    # Or other programs could not import the Numba that we install.
    print("coverage>=7.6.1")
