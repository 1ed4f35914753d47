"""Multipath removal for time-of-flight cameras.

Only the names in `__all__` are public. The subpackages may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sra_ros.core.result import Reason, Result
    from sra_ros.pipeline.corrector import Corrector
    from sra_ros.recordings.correcting.frames import Frame, read_frames
    from sra_ros.support.errors import SraError

__all__ = ["Corrector", "Frame", "Reason", "Result", "SraError", "read_frames"]

_HOMES = {
    "Corrector": "pipeline.corrector",
    "Frame": "recordings.correcting.frames",
    "Reason": "core.result",
    "Result": "core.result",
    "SraError": "support.errors",
    "read_frames": "recordings.correcting.frames",
}


def __getattr__(name: str) -> object:
    # Imported on demand, so that `sra` handles signals before NumPy and Numba load.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    except AttributeError as error:  # Python would hide it behind "cannot import name"
        raise ImportError(f"{name} cannot be imported: {error}") from error


def __dir__() -> list[str]:
    return __all__
