"""Points that a costmap is to mark."""

from dataclasses import dataclass, replace

import numpy as np

from sra_ros.support.arrays import Array, Bytes, Floats, Mask

SURE, SEEN, GLIMPSED = np.uint8(6), np.uint8(3), np.uint8(2)
"""The evidence that one frame gives. So a mark takes one frame, or two, or three."""
LASTING = SURE + SEEN
"""Out of view, nothing can refute a mark, so it takes one frame more to stay there."""
_DROP_HEIGHT = 0.15
"""Metres above the ground, which is within what a costmap's layers take for an obstacle."""


@dataclass(frozen=True, eq=False)
class Marks:
    points: Floats
    """(3, count). A drop's lie on the ground."""
    is_drop: Mask
    evidence: Bytes
    """Summed over frames, up to LASTING. Below SURE, a frame without it ends the mark."""
    shine: Floats
    """The light that its surface would send from 1 m, on the axis."""

    @classmethod
    def things(cls, points: Floats, evidence: Bytes, shine: Floats) -> "Marks":
        return cls(points, np.zeros(len(shine), bool), evidence, shine)

    @classmethod
    def drops(cls, points: Floats) -> "Marks":
        count = points.shape[1]
        return cls(points, np.ones(count, bool), np.full(count, SEEN), np.zeros(count, np.float32))

    @property
    def is_sure(self) -> Mask:
        return np.asarray(self.evidence >= SURE)

    @property
    def shown(self) -> Floats:
        """Where a costmap gets them."""
        points = self.points.copy()
        points[2] += _DROP_HEIGHT * self.is_drop
        return points

    def __len__(self) -> int:
        return len(self.shine)

    def __add__(self, other: "Marks") -> "Marks":
        if not (self and other):
            return self or other
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Marks(*(np.concatenate(pair, -1) for pair in pairs))

    def only(self, wanted: Mask) -> "Marks":
        at: Array = np.flatnonzero(wanted)
        return Marks(*(facts.take(at, -1) for facts in vars(self).values()))

    def moved(self, pose: Floats) -> "Marks":
        return replace(self, points=moved(self.points, pose))


NO_MARKS = Marks.drops(np.empty((3, 0), np.float32))


def moved(points: Floats, pose: Floats) -> Floats:
    """(3, count), by a 4 × 4 matrix."""
    pose = pose.astype(points.dtype)
    return np.asarray(pose[:3, :3] @ points + pose[:3, 3:])


def inverse(pose: Floats) -> Floats:
    back = np.eye(4)
    back[:3, :3] = pose[:3, :3].T
    back[:3, 3] = back[:3, :3] @ -pose[:3, 3]
    return back
