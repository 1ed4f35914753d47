"""Pixel loops that are vector code by construction, on any processor. Begin at `tracing`."""

from sra_ros.support import jit  # noqa: F401 - it must be the one that imports Numba first
