"""The raw frames of a recording, each with the camera info and P0 tables that belong to it."""

import contextlib
import functools
import logging
import shlex
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace
from itertools import islice

import numpy as np

from sra_ros.pipeline.config import Config
from sra_ros.pipeline.contents import CAMERA_INFO, IMAGE
from sra_ros.recordings.bags.messages import Message, Topic, deserialise
from sra_ros.recordings.bags.reader import Bag, open_bag
from sra_ros.recordings.bags.timeline import Recorded, Timeline, recorded_on
from sra_ros.recordings.camera_topics import CameraTopics, find_camera_topics, listed
from sra_ros.recordings.channel_order import frame_of, in_our_order, planes_of
from sra_ros.recordings.companions import RecordedColor, RecordedTables, RecordedTransforms
from sra_ros.recordings.kinds import is_bag, is_raw_input
from sra_ros.recordings.raw_files.reader import RawFiles
from sra_ros.recordings.source import Source
from sra_ros.sensors.decoding.layout import channel_frequencies, find_layout
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.kinect2.facts import HEIGHT, WIDTH
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.support.arrays import Floats
from sra_ros.support.errors import InputError

_log = logging.getLogger(__name__)

TRUTH_TOPIC = "truth/depth"


class RecordedCamera:
    """One camera's topics in a bag."""

    def __init__(self, bag: Bag, topics: CameraTopics, source: Source) -> None:
        self.bag = bag
        self.topic = topics.image
        self.name = topics.image.name
        self.prefix = topics.prefix
        self.namespace = "/" + self.prefix.strip("/")
        self.source = source
        self._topics = topics
        self.layout = source.layout
        self.time_ns = 0
        """When the last frame that was read had been recorded."""
        self._rewind()

    @functools.cached_property
    def config(self) -> Config:
        return Config.from_values(self.source.chosen(self.namespace))

    def captures(self) -> Iterator[Capture]:
        """From the start. Unusable frames are logged and skipped, unless all are."""
        self._rewind()
        causes, any_usable = set(), False
        for message in self.bag.messages([self.topic]):
            try:
                yield self.capture(message)
                any_usable = True
            except InputError as error:
                if str(error) not in causes:
                    _log.warning("%s: skipping frames: %s", self.name, error)
                causes.add(str(error))
        if not any_usable:
            raise InputError(f"{self.bag.path} has no usable frame on {self.name}")

    def capture(self, message: Message) -> Capture:
        """Messages must be given in the bag's order."""
        self.time_ns = message.time_ns
        header, image = deserialise(message)
        frame, when = RawFrame.from_message(image), (message.time_ns, header.stamp_ns)
        info = self._cameras.at(*when, fits=lambda camera: _describes(camera, frame))
        camera, tables, size = info.value if info else None, None, (WIDTH, HEIGHT)
        if frame.is_packet:
            tables = self._tables.at(*when)
        elif self.source.layout or self.source.intrinsics:
            frame, size = self._in_our_order(frame, camera)
        if self.source.intrinsics:
            camera = self.source.given_camera(*size)
        return Capture(
            header.stamp_ns, header.frame_id, frame, camera, tables, *self.color.at(*when)
        )

    def first_as_stored(self) -> Iterator[tuple[str, Capture]]:
        """Before `layout` is applied. A bag has no other order of axes."""
        plain = replace(self.source, layout="")
        for message in islice(self.bag.messages([self.topic]), 1):
            yield "", RecordedCamera(self.bag, self._topics, plain).capture(message)

    def _rewind(self) -> None:
        self._tables = RecordedTables(self.bag, self._topics, self.source.p0_path)
        self.color = RecordedColor(self.bag, self.prefix)
        self._cameras = Timeline(self._camera_infos())
        self.transforms = RecordedTransforms(self.bag, self.prefix)

    def _camera_infos(self) -> Iterator[Recorded[Camera]]:
        bag, topic, other = self.bag, self._topics.info, self.source.p0_path
        if not bag.counts[topic] and other and is_bag(other):
            bag = bag.open_another(other)  # a part that lacks the tables lacks this too
        yield from recorded_on(bag, topic, Camera.from_message)

    def _in_our_order(
        self, frame: RawFrame, camera: Camera | None
    ) -> tuple[RawFrame, tuple[int, int]]:
        count = len(self.config.correction.frequencies_hz) if self.source.settings else None
        samples = self.config.sensor.samples_per_frequency
        stored = find_layout(frame, count or channel_frequencies(frame), samples, camera)
        if self.source.layout:
            frame = frame_of(in_our_order(planes_of(frame, stored), self.source.layout, count))
        return frame, (stored.width, stored.height)


OpenCamera = RawFiles | RecordedCamera


def find_cameras(bag: Bag, source: Source) -> list[RecordedCamera]:
    if source.array or source.axes:
        _log.warning("%s is a bag, so --array and --axes are not used", bag.path)
    found = find_camera_topics(bag, source)
    for topics in found:
        if not (bag.counts[topics.info] or source.intrinsics):
            words = "%s has no %s. --camera-info-topic may name one of: %s"
            _log.warning(words, bag.path, topics.info.name, listed(bag, CAMERA_INFO))
    return [RecordedCamera(bag, topics, source) for topics in found]


@contextlib.contextmanager
def open_camera(source: Source) -> Iterator[OpenCamera]:
    """The one camera of a bag or of raw files."""
    if is_raw_input(source.path):
        yield RawFiles(source)
        return
    with open_bag(source.path) as bag:
        cameras = find_cameras(bag, source)
        if len(cameras) > 1:
            names = ", ".join(shlex.quote(camera.namespace) for camera in cameras)
            raise InputError(
                f"{bag.path} holds several cameras; choose one with --namespace: {names}"
            )
        yield cameras[0]


def numbered(recording: OpenCamera) -> Iterator[tuple[int, int, Callable[[], Capture]]]:
    """Each frame's number, its time of recording, and a function that reads it or raises.

    Bad frames keep their numbers.
    """
    if isinstance(recording, RecordedCamera):
        for index, message in enumerate(recording.bag.messages([recording.topic])):
            yield index, message.time_ns, functools.partial(recording.capture, message)
    else:
        for index, capture in recording.numbered():
            yield index, capture.stamp_ns, functools.partial(copy, capture)


def true_depth(recording: OpenCamera, stamp_ns: int) -> "Floats | None":
    """Only a simulated bag has it."""
    if not isinstance(recording, RecordedCamera):
        return None
    for message in recording.bag.messages([Topic(recording.prefix + TRUTH_TOPIC, IMAGE)]):
        with contextlib.suppress(InputError):
            header, image = deserialise(message)
            if header.stamp_ns == stamp_ns and image.encoding == "32FC1":
                rows = np.ascontiguousarray(RawFrame.from_message(image).rows(4))
                return rows.view(">f4" if image.is_bigendian else "<f4")
    return None


def _describes(camera: Camera, frame: RawFrame) -> bool:
    return frame.is_packet or (camera.width == frame.width and frame.height % camera.height == 0)
