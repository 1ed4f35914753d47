"""Where frames come from: the raw topics, or the Kinect v2's driver in this process."""

import functools
import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from sra_ros.pipeline.rate import RateLimit
from sra_ros.ros.messages import camera_message, make_header, stamp_of
from sra_ros.ros.node.color import ColorWorker
from sra_ros.ros.node.inputs import Input
from sra_ros.ros.node.loader import Loader
from sra_ros.ros.node.worker import Arrival, Inbox, SensorState
from sra_ros.ros.qos import QosOverrides
from sra_ros.sensors import topics
from sra_ros.sensors.frame import Photo, RawFrame
from sra_ros.sensors.kinect2.connection import Device
from sra_ros.sensors.lenses.camera import Camera, fill_rectification
from sra_ros.sensors.lenses.mounting import color_frame
from sra_ros.support.errors import InputError

# Room for a burst, which DDS would overwrite before it is taken. The inbox bounds latency.
_FRAME_QUEUE = 10


class Intake:
    """Hands what a source gives to the two workers."""

    def __init__(self, inbox: Inbox, color: ColorWorker, loader: Loader) -> None:
        self.inbox, self.color, self.loader = inbox, color, loader
        self.last_header: Any = None
        self._limit = RateLimit()

    def put(self, arrival: Arrival) -> None:
        if processor := self.loader.current:
            self.last_header = arrival.header
            stamp_ns = stamp_of(arrival) or time.monotonic_ns()  # some drivers do not stamp
            if self._limit.admits(stamp_ns, processor.config.output.max_rate):
                self.inbox.put(arrival)
            else:
                self.inbox.skipped += 1


class TopicSource:
    def __init__(
        self, node: Node, qos: QosOverrides, intake: Intake, warn: Callable[[str], object]
    ) -> None:
        self._intake, self._inbox, self._warn = intake, intake.inbox, warn

        def listen(kind: type, topic: str, receive: Callable[[Any], None], flag: str) -> Input:
            expect = functools.partial(self._inbox.update, **{flag: True})
            return Input(node, qos, kind, topic, receive, depth=1, on_new_publisher=expect)

        self._descriptions = [
            listen(CameraInfo, topics.RAW_CAMERA_INFO_TOPIC, self._on_camera, "awaits_camera"),
            listen(Image, topics.RAW_P0_TABLES_TOPIC, self._on_p0_tables, "awaits_p0_tables"),
        ]
        self._frames = Input(
            *(node, qos, Image, topics.RAW_IMAGE_TOPIC, self._on_frame, _FRAME_QUEUE),
            on_stranger=self._match_descriptions,
        )
        self._color_info = Input(
            node, qos, CameraInfo, topics.RAW_COLOR_INFO_TOPIC, self._on_color_camera, 1
        )
        self._photos = Input(
            *(node, qos, CompressedImage, topics.RAW_COLOR_TOPIC, self._on_photo, _FRAME_QUEUE),
            on_new_publisher=intake.color.forget_photos,
        )
        self.name = self._frames.name

    @property
    def lost(self) -> int | None:
        """Frames that never reached the node; None if the middleware does not tell."""
        return self._frames.losses.count if self._frames.losses.is_known else None

    @property
    def why_silent(self) -> str:
        return "its publisher is silent" if self._frames.publishers else "nothing publishes it"

    def poll(self) -> None:
        # Even while the table is built: a driver may send these only once.
        self._match_descriptions()
        processor, wants_color = self._intake.loader.current, self._intake.color.is_wanted
        wants_pose = processor is not None and processor.config.output.publish_tf
        self._color_info.keep_open(wants_color or wants_pose)
        self._photos.keep_open(wants_color)
        # Only with a table, so that a player which waits for a subscriber loses no frame.
        if processor:
            self._frames.match()

    def _match_descriptions(self) -> None:
        for source in self._descriptions:
            source.match()

    def _on_frame(self, message: Image) -> None:
        self._intake.put(Arrival(message.header, RawFrame.from_message(message)))

    def _on_camera(self, message: CameraInfo) -> None:
        camera = self._read_camera(message, topics.RAW_CAMERA_INFO_TOPIC)
        if camera:
            fill_rectification(message)
        self._inbox.update(camera=camera, camera_info=camera and message, awaits_camera=False)

    def _on_p0_tables(self, message: Image) -> None:
        tables, known = message.data.tobytes(), self._inbox.state.p0_tables
        # A repeat leaves the same object in place, which no later comparison has to read.
        self._inbox.update(p0_tables=known if tables == known else tables, awaits_p0_tables=False)

    def _on_color_camera(self, message: CameraInfo) -> None:
        self._intake.color.describe(self._read_camera(message, topics.RAW_COLOR_INFO_TOPIC))

    def _on_photo(self, message: CompressedImage) -> None:
        photo = Photo(stamp_of(message), message.header.frame_id, message.data.tobytes())
        self._intake.color.put_photo(photo)

    def _read_camera(self, message: CameraInfo, topic: str) -> Camera | None:
        try:
            return Camera.from_message(message)
        except InputError as error:
            self._warn(f"Cannot use {topic}: {error}")
            return None


class DriverSource:
    """A `SensorListener`: packets go from the driver's thread to the worker's, without a copy."""

    name = "the Kinect v2"
    lost = 0
    why_silent = "the driver's diagnostics say why"

    def __init__(self, intake: Intake, frame_id: str) -> None:
        self._intake, self._frame_id = intake, frame_id

    def poll(self) -> None:
        """There is no publisher to look for."""

    def on_start(self, stamp_ns: int, sensor: Device) -> None:
        info = camera_message(make_header(stamp_ns, self._frame_id), sensor.camera)
        self._intake.inbox.state = SensorState(sensor.camera, sensor.p0_tables, info, False, False)
        self._intake.color.describe(sensor.color)

    def on_packet(self, stamp_ns: int, packet: RawFrame) -> None:
        self._intake.put(Arrival(make_header(stamp_ns, self._frame_id), packet))

    def on_jpeg(self, stamp_ns: int, jpeg: bytes) -> None:
        self._intake.color.put_photo(Photo(stamp_ns, color_frame(self._frame_id), jpeg))


FrameSource = TopicSource | DriverSource
