"""Where the thread that receives leaves work for the thread that corrects."""

import math
import threading
import time
from collections import deque
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from sensor_msgs.msg import CameraInfo
from std_msgs.msg import Header

from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.lenses.camera import Camera

# A hiccup in DDS or the driver delivers frames in a bunch, which is not overload.
_MOST_WAITING = 3
_CATCH_UP_S = 0.2
# Nor are the frames that gather behind one that waits for its camera info or P0 tables.
_MOST_HELD = 40
_CATCH_UP_PER_SECOND_HELD, _LONGEST_CATCH_UP_S = 5.0, 2.0
_AHEAD_S = 0.02


class Arrival(NamedTuple):
    header: Header
    frame: RawFrame


@dataclass(frozen=True)
class SensorState:
    """The latest that the driver has said about its frames."""

    camera: Camera | None = None
    p0_tables: bytes | None = None
    camera_info: CameraInfo | None = field(default=None, compare=False)
    awaits_camera: bool = False
    """A new publisher has appeared, and what we hold may be its predecessor's."""
    awaits_p0_tables: bool = False


class Inbox:
    """Frames leave in order while the worker keeps up. When it cannot, the newest wins."""

    def __init__(self) -> None:
        self.state = SensorState()
        self.received = 0
        self.replaced = 0
        self.skipped = 0
        """Frames that `max_rate` kept out."""
        self.closed = False
        self._frames: deque[Arrival] = deque()
        self._busy_since = time.monotonic()
        self._holding_until = -math.inf
        self._woken = self._had_backlog = False
        self._changed = threading.Condition()

    def put(self, frame: Arrival) -> None:
        with self._changed:
            self.received += 1
            self._frames.append(frame)
            self._keep(_MOST_HELD if time.monotonic() < self._holding_until else _MOST_WAITING)
            self._had_backlog |= len(self._frames) > _MOST_WAITING
            self._changed.notify()

    def update(self, **state: Any) -> None:
        with self._changed:
            before, self.state = self.state, replace(self.state, **state)
            if self.state != before:
                self.wake()

    def wake(self) -> None:
        """Make `take` return, even without a frame."""
        with self._changed:
            self._woken = True
            self._changed.notify()

    def close(self) -> None:
        self.closed = True
        self.wake()

    def take(self) -> Arrival | None:
        """Wait for a frame; None if the state changes first, and once closed."""
        with self._changed:
            if not self._frames:
                self._holding_until = -math.inf
                self._changed.wait_for(lambda: self._frames or self._woken or self.closed)
                self._busy_since = time.monotonic()
            self._woken = False
            if time.monotonic() >= max(self._busy_since + _CATCH_UP_S, self._holding_until):
                self._keep(1)
            return self._frames.popleft() if self._frames and not self.closed else None

    def hold(self, seen: SensorState, timeout_s: float) -> bool:
        """Keep the frames that come until the state moves on from `seen`. Whether it did."""
        with self._changed:
            started, earlier, self._holding_until = time.monotonic(), self._holding_until, math.inf
            self._changed.wait_for(lambda: self.state != seen or self.closed, timeout_s)
            now = time.monotonic()
            earned_s = _CATCH_UP_PER_SECOND_HELD * (now - started)
            self._holding_until = min(max(earlier, now) + earned_s, now + _LONGEST_CATCH_UP_S)
            return self.state != seen

    def has_just_caught_up(self) -> bool:
        """True once after each backlog, when its last frame has been taken."""
        with self._changed:
            has_caught_up = self._had_backlog and not self._frames
            self._had_backlog &= not has_caught_up
            return has_caught_up

    def restart_clock(self) -> None:
        """What the worker did until now was not a frame, so it does not count towards overload."""
        self._busy_since = time.monotonic()

    def allow_backlog(self) -> None:
        """Keep the frames that come, as after a wait."""
        with self._changed:
            self._holding_until = max(self._holding_until, time.monotonic() + _LONGEST_CATCH_UP_S)

    def _keep(self, newest: int) -> None:
        while len(self._frames) > newest:
            self._frames.popleft()
            self.replaced += 1


class OpeningBurst:
    """`ros2 bag play` starts its clock before it has read the bag, and then catches up at once."""

    def __init__(self) -> None:
        self._first: tuple[float, int] | None = None

    def restart(self) -> None:
        self._first = None

    def includes(self, stamp_ns: int, now: float) -> bool:
        """Whether this frame came in a publisher's first second, and well ahead of its stamp."""
        self._first = began, first_ns = self._first or (now, stamp_ns)
        return now - began < 1.0 and (stamp_ns - first_ns) / 1e9 > now - began + _AHEAD_S
