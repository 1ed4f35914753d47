"""The robot's tree of frames over the last seconds, as /tf and /tf_static tell it.

tf2 is not used, because recordings are read without ROS.
"""

import math
from bisect import bisect_left, insort
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sra_ros.support.arrays import Floats

TF_TOPIC, TF_STATIC_TOPIC = "/tf", "/tf_static"
RESTART_NS = 500_000_000
"""Time that runs back by less is a message out of order; by more, a bag that starts again."""
MAX_FRAMES = 1000

_KEPT_NS = 10 * 10**9  # as in tf2
_MOST_SAMPLES = 4096
# No robot moves so far between two samples and so fast, in metres or in radians.
_JUMP, _JUMP_SPEED = 0.2, 6.0


class _Sample(NamedTuple):
    stamp_ns: int
    origin: tuple[float, ...]
    quaternion: tuple[float, ...]
    """x, y, z, w, of length 1."""


@dataclass
class _Link:
    parent: str
    is_static: bool
    samples: list[_Sample]
    jumps: list[int] = field(default_factory=list)
    """The stamps of the samples that follow a jump."""
    changes: int = 0
    """Earlier jumps, and how often the link was replaced."""


class Transform(NamedTuple):
    matrix: Floats
    """4 × 4. It takes points of the source frame to the target frame."""
    late_ns: int
    """How far the stamp lies outside the samples of some link, whose nearest then stands in."""
    jumps: int
    """So far, on the way. Places from before a jump cannot be compared with those after it."""


class Transforms:
    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}

    def add(self, message: Any, is_static: bool) -> None:
        """A TFMessage of rclpy or rosbags. Like tf2, this ignores what is no rigid motion."""
        for each in message.transforms:
            move, turn, stamp = (
                each.transform.translation,
                each.transform.rotation,
                each.header.stamp,
            )
            origin, length = (move.x, move.y, move.z), math.hypot(turn.x, turn.y, turn.z, turn.w)
            if math.isfinite(sum(origin)) and abs(length - 1) < 0.01:
                quaternion = turn.x / length, turn.y / length, turn.z / length, turn.w / length
                sample = _Sample(stamp.sec * 10**9 + stamp.nanosec, origin, quaternion)
                link = _Link(each.header.frame_id.lstrip("/"), is_static, [sample])
                self._add(each.child_frame_id.lstrip("/"), link)

    def look_up(self, target: str, source: str, stamp_ns: int) -> Transform | None:
        """None if the two frames are not connected."""
        ours, theirs = self._ancestors(source), self._ancestors(target)
        if ours[-1] != theirs[-1]:
            return None
        while ours and theirs and ours[-1] == theirs[-1]:
            del ours[-1], theirs[-1]
        up, down = (self._chain(frames, stamp_ns) for frames in (ours, theirs))
        matrix = np.linalg.solve(down.matrix, up.matrix) if theirs else up.matrix
        return Transform(matrix, max(up.late_ns, down.late_ns), up.jumps + down.jumps)

    def _add(self, child: str, new: _Link) -> None:
        link, sample = self._links.get(child), new.samples[0]
        if link is None:
            if len(self._links) < MAX_FRAMES:
                self._links[child] = new
            return
        last = link.samples[-1]
        is_same = (link.parent, link.is_static) == (new.parent, new.is_static)
        if is_same and new.is_static and sample[1:] == last[1:]:
            return
        if not is_same or new.is_static or sample.stamp_ns < last.stamp_ns - RESTART_NS:
            new.changes = link.changes + len(link.jumps) + 1
            self._links[child] = new
            return
        if sample.stamp_ns >= last.stamp_ns and _is_jump(last, sample):
            link.jumps.append(sample.stamp_ns)
        insort(link.samples, sample)
        oldest_ns = sample.stamp_ns - _KEPT_NS
        while len(link.samples) > _MOST_SAMPLES or link.samples[1].stamp_ns < oldest_ns:
            del link.samples[0]
        while link.jumps and (link.jumps[0] < oldest_ns or len(link.jumps) > _MOST_SAMPLES):
            del link.jumps[0]
            link.changes += 1

    def _ancestors(self, frame: str) -> list[str]:
        """From the frame itself to its root, or to where the tree runs in a circle."""
        frames = [frame.lstrip("/")]
        while (link := self._links.get(frames[-1])) and link.parent not in frames:
            frames.append(link.parent)
        return frames

    def _chain(self, frames: list[str], stamp_ns: int) -> Transform:
        matrix, late_ns, jumps = np.eye(4), 0, 0
        for link in map(self._links.__getitem__, frames):
            sample = link.samples[0] if link.is_static else _sample_at(link, stamp_ns)
            matrix = _matrix(sample) @ matrix
            jumps += link.changes + bisect_left(link.jumps, sample.stamp_ns + 1)
            if not link.is_static:
                late_ns = max(late_ns, abs(stamp_ns - sample.stamp_ns))
        return Transform(matrix, late_ns, jumps)


def _is_jump(before: _Sample, after: _Sample) -> bool:
    turn = 2 * math.acos(min(abs(_dot(before, after)), 1.0))
    step = max(math.dist(before.origin, after.origin), turn)
    return step > max(_JUMP, _JUMP_SPEED * (after.stamp_ns - before.stamp_ns) / 1e9)


def _dot(a: _Sample, b: _Sample) -> float:
    return sum(x * y for x, y in zip(a.quaternion, b.quaternion, strict=True))


def _sample_at(link: _Link, stamp_ns: int) -> _Sample:
    """Between two samples, unless a jump parts them. Outside them all, the nearest."""
    later = bisect_left(link.samples, (stamp_ns,))
    a, b = link.samples[max(later - 1, 0)], link.samples[min(later, len(link.samples) - 1)]
    if a is b or b.stamp_ns == stamp_ns:
        return b
    share = 0.0 if b.stamp_ns in link.jumps else (stamp_ns - a.stamp_ns) / (b.stamp_ns - a.stamp_ns)
    origin = tuple(x + share * (y - x) for x, y in zip(a.origin, b.origin, strict=True))
    weight = math.copysign(share, _dot(a, b))  # q and −q are the same turn
    mixed = [(1 - share) * x + weight * y for x, y in zip(a.quaternion, b.quaternion, strict=True)]
    length = math.hypot(*mixed)
    return _Sample(stamp_ns, origin, tuple(part / length for part in mixed))


def _matrix(sample: _Sample) -> Floats:
    (x, y, z, w), origin = sample.quaternion, sample.origin
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w), origin[0]],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w), origin[1]],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y), origin[2]],
            [0, 0, 0, 1],
        ]
    )
