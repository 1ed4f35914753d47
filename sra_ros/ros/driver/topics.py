"""The driver's raw topics."""

from rclpy.node import Node
from rclpy.publisher import Publisher
from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from sra_ros.pipeline.contents import jpeg_content
from sra_ros.ros.messages import camera_message, make_header, make_message, p0_message, raw_message
from sra_ros.ros.qos import LATCHED, STREAM, overridable_publisher
from sra_ros.sensors import topics
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.kinect2.freenect2.connection import Device
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sensors.lenses.mounting import color_frame

# So that each part of a split or snapshot recording has them. They add 4 % to its size.
_PACKETS_PER_TABLES = 10


class RawPublishers:
    """What is latched goes out at each start. All else is made only for a subscriber."""

    def __init__(self, node: Node, frame_id: str, color: bool) -> None:
        self._frame_id, self._color_frame_id = frame_id, color_frame(frame_id)
        self._packets = overridable_publisher(node, Image, topics.RAW_IMAGE_TOPIC, STREAM)
        self._cameras = overridable_publisher(
            node, CameraInfo, topics.RAW_CAMERA_INFO_TOPIC, LATCHED
        )
        self._tables = overridable_publisher(node, Image, topics.RAW_P0_TABLES_TOPIC, LATCHED)
        if color:
            self._jpegs = overridable_publisher(
                node, CompressedImage, topics.RAW_COLOR_TOPIC, STREAM
            )
            self._colors = overridable_publisher(
                node, CameraInfo, topics.RAW_COLOR_INFO_TOPIC, LATCHED
            )

    def on_start(self, stamp_ns: int, sensor: Device) -> None:
        self._sensor, self._count = sensor, 0
        # Repeats keep this stamp, which tells one start's tables from the next one's.
        self._p0_message = p0_message(make_header(stamp_ns, self._frame_id), sensor.p0_tables)
        self._tables.publish(self._p0_message)
        _describe(self._cameras, stamp_ns, self._frame_id, sensor.camera)
        if sensor.color:
            _describe(self._colors, stamp_ns, self._color_frame_id, sensor.color)

    def on_packet(self, stamp_ns: int, packet: RawFrame) -> None:
        if self._cameras.get_subscription_count():
            _describe(self._cameras, stamp_ns, self._frame_id, self._sensor.camera)
        self._count += 1
        if self._count % _PACKETS_PER_TABLES == 0 and self._tables.get_subscription_count():
            self._tables.publish(self._p0_message)
        if self._packets.get_subscription_count():
            self._packets.publish(raw_message(make_header(stamp_ns, self._frame_id), packet))

    def on_jpeg(self, stamp_ns: int, jpeg: bytes) -> None:
        if self._sensor.color and self._colors.get_subscription_count():
            _describe(self._colors, stamp_ns, self._color_frame_id, self._sensor.color)
        if self._jpegs.get_subscription_count():
            header = make_header(stamp_ns, self._color_frame_id)
            self._jpegs.publish(make_message(header, jpeg_content(jpeg)))


def _describe(publisher: Publisher, stamp_ns: int, frame_id: str, camera: Camera) -> None:
    publisher.publish(camera_message(make_header(stamp_ns, frame_id), camera))
