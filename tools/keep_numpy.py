"""Print the pip requirements that keep this Python's NumPy, which ROS's binaries are built for."""

from importlib.util import find_spec

if find_spec("numpy"):
    import numpy as np

    print(f"numpy=={np.__version__}")
    if np.__version__.startswith("1."):
        # A later Numba cannot be imported beside Ubuntu 24.04's coverage, which colcon brings in.
        print("numba<0.61")
