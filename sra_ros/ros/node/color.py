"""The thread that publishes colour. Depth is handed over once it is out, and never waits."""

import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from std_msgs.msg import Header

from sra_ros.pipeline.color import WAIT_S, ColoredDepth, RecentPhotos
from sra_ros.pipeline.outputs import Outputs
from sra_ros.pipeline.published import (
    COLOR_TOPICS,
    COLORED_TOPICS,
    PHOTO_TOPICS,
    colored_content,
    photo_content,
)
from sra_ros.pipeline.rate import RateLimit
from sra_ros.pipeline.rectify import Rectifier
from sra_ros.ros.messages import make_header, stamp_of
from sra_ros.ros.node.loader import Loader
from sra_ros.ros.node.publishers import Publishers
from sra_ros.sensors.frame import Photo
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sensors.topics import RAW_COLOR_INFO_TOPIC, RAW_COLOR_TOPIC
from sra_ros.support.arrays import Floats
from sra_ros.support.errors import InputError

_MOST_WAITING = 20  # depth frames, which is over WAIT_S at 30 Hz
_MOST_DUE = 3  # a bunch gets through, and under overload the newest win
_SILENCE_S = 2.0

Job = Callable[[], None]


class _Depth(NamedTuple):
    header: Header
    rectifier: Rectifier
    depth: Floats
    deadline: float


class ColorWorker:
    def __init__(
        self, publishers: Publishers, loader: Loader, warn: Callable[[str], object]
    ) -> None:
        self.camera: Camera | None = None
        self._publishers, self._loader, self._warn = publishers, loader, warn
        self._recent, self._limit = RecentPhotos(), RateLimit()
        self._photos: deque[Photo] = deque(maxlen=_MOST_DUE)
        self._depths: deque[_Depth] = deque(maxlen=_MOST_WAITING)
        self._silent_at, self._fault_until, self._fault = 0.0, 0.0, ""
        self._closed = False
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._run, name="color", daemon=True)
        self._thread.start()

    @property
    def is_wanted(self) -> bool:
        return bool(self._publishers.wanted(COLOR_TOPICS))

    @property
    def state(self) -> str:
        """For the diagnostics."""
        if not self.is_wanted:
            return "no subscriber"
        if time.monotonic() > self._silent_at:
            return f"nothing comes on {RAW_COLOR_TOPIC}; the driver needs color:=true"
        if self.camera is None:
            return f"nothing usable has come on {RAW_COLOR_INFO_TOPIC}"
        return self._fault if time.monotonic() < self._fault_until else "publishing"

    def describe(self, camera: Camera | None) -> None:
        with self._changed:
            self.camera = camera
            self._changed.notify()

    def put_photo(self, photo: Photo) -> None:
        processor = self._loader.current
        if not (processor and self.is_wanted):
            return
        with self._changed:
            self._silent_at = time.monotonic() + _SILENCE_S
            self._recent.add(photo)
            if self._limit.admits(photo.stamp_ns, processor.config.output.max_rate):
                self._photos.append(photo)
            self._changed.notify()

    def forget_photos(self) -> None:
        """Another recording may have the same stamps."""
        with self._changed:
            self._recent = RecentPhotos()

    def put_depth(self, header: Header, outputs: Outputs) -> None:
        if self._publishers.wanted(COLORED_TOPICS):
            depth = _Depth(header, outputs.rectifier, outputs.depth_rect, time.monotonic() + WAIT_S)
            with self._changed:
                self._depths.append(depth)
                self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._thread.join()

    def _run(self) -> None:
        while jobs := self._wait_for_jobs():
            for job in jobs:
                try:
                    job()
                except InputError as error:
                    self._complain(str(error))
                except Exception as error:  # one photo must not end all colour
                    self._complain(f"unexpected {type(error).__name__}: {error}")

    def _wait_for_jobs(self) -> list[Job]:
        with self._changed:
            while not self._closed:
                if self.camera and (jobs := self._due(self.camera)):
                    return jobs
                waits = self.camera and self._depths
                self._changed.wait(self._depths[0].deadline - time.monotonic() if waits else None)
        return []

    def _due(self, color: Camera) -> list[Job]:
        jobs: deque[Job] = deque(maxlen=_MOST_DUE)
        while self._depths:
            stamp_ns, now = stamp_of(self._depths[0]), time.monotonic()
            if now < self._depths[0].deadline and not self._recent.have_reached(stamp_ns):
                break
            depth = self._depths.popleft()
            if photo := self._recent.nearest(stamp_ns):
                jobs.append(partial(self._publish_colored, depth, photo, color))
            else:
                self._note("no colour image is stamped within 50 ms of the depth")
        photos = [partial(self._publish_photo, photo, color) for photo in self._photos]
        self._photos.clear()
        return [*jobs, *photos]

    def _publish_colored(self, depth: _Depth, photo: Photo, color: Camera) -> None:
        colored = ColoredDepth(depth.rectifier, depth.depth, photo, color)
        for topic in self._publishers.wanted(COLORED_TOPICS):
            self._publishers.send(topic, depth.header, colored_content(topic, colored))

    def _publish_photo(self, photo: Photo, color: Camera) -> None:
        if processor := self._loader.current:
            header = make_header(photo.stamp_ns, photo.frame_id)
            width = processor.config.output.color_width
            for topic in self._publishers.wanted(PHOTO_TOPICS):
                self._publishers.send(topic, header, photo_content(topic, photo, color, width))

    def _complain(self, fault: str) -> None:
        self._note(fault)
        self._warn(f"Dropped colour: {fault}")

    def _note(self, fault: str) -> None:
        self._fault, self._fault_until = fault, time.monotonic() + _SILENCE_S
