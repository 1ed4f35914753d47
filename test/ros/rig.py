"""A real node in its own process, between a test's own camera and subscriber."""

import contextlib
import itertools

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter
from rclpy.serialization import serialize_message
from ros.dds import Command, Peer, pixels
from sensor_msgs.msg import CameraInfo, Image, PointCloud2

from sra_ros.core.model import specular
from sra_ros.pipeline.outputs import DRIVING_TOPICS
from sra_ros.recordings.bags.messages import Message, Topic
from sra_ros.recordings.bags.writer import create_bag
from sra_ros.ros.messages import camera_message, make_header, p0_message, raw_message, stamp_of
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.lenses.camera import Camera

FREQUENCIES = (80e6, 16e6, 120e6)
SMALL = Camera(64, 48, 60.0, 60.0, 31.5, 23.5)
FRAME_ID = "test_optical_frame"


def wall(camera=SMALL, z=1.5, frequencies=FREQUENCIES, strength=300.0):
    return (strength * specular(frequencies, z / camera.rays()[..., 2])).astype(np.complex64)


def kind_of(topic):
    if "points" in topic or topic in ("obstacles", "clearing"):
        return PointCloud2
    return CameraInfo if topic.endswith("camera_info") else Image


class Driver:
    """The three raw topics."""

    def __init__(self, peer, reliable=True, latched=True):
        self.frames = peer.publisher(Image, "raw/image", reliable=reliable)
        quality = {"depth": 1, "reliable": reliable, "latched": latched}
        self.infos = peer.publisher(CameraInfo, "raw/camera_info", **quality)
        self.tables = peer.publisher(Image, "raw/p0_tables", **quality)

    def send(self, frame, stamp_ns):
        frame = frame if isinstance(frame, RawFrame) else RawFrame.from_complex(frame)
        self.frames.publish(raw_message(make_header(stamp_ns, FRAME_ID), frame))

    def describe(self, camera):
        self.infos.publish(camera_message(make_header(0, FRAME_ID), camera))

    def send_p0_tables(self, response):
        self.tables.publish(p0_message(make_header(0, FRAME_ID), response))


class Rig:
    def __init__(self, session, *ros_args, **options):
        self._stack = contextlib.ExitStack()
        self.peer = self._own(Peer(session))
        self.node = self._own(Command.sra("node", *self.peer.ros_args, *ros_args, **options))
        self.stamps = itertools.count(10**18, 1000)
        self.driver, self._driver_peer = None, None
        self._heard = {}
        self._diagnostics = self.peer.listen(DiagnosticArray, "/diagnostics", depth=10)

    def _own(self, thing):
        return self._stack.enter_context(contextlib.closing(thing))

    def close(self):
        self.stop_driver()
        self._stack.close()

    def start_driver(self, camera=SMALL, **quality):
        """Replace the driver, and wait until the node listens to the new one."""
        self.stop_driver()
        self._driver_peer = Peer(self.peer.session, self.peer.namespace)
        self.driver = Driver(self._driver_peer, **quality)
        self.wait(self.driver.frames.get_subscription_count)
        # The node may still subscribe as the last driver needed, and loses a frame as it changes.
        self.wait(self._subscribes_as_offered)
        if camera:
            self.driver.describe(camera)
        return self

    def _subscribes_as_offered(self):
        topic = self.driver.frames.topic_name
        asked = self.peer.node.get_subscriptions_info_by_topic(topic)
        offered = self.driver.frames.qos_profile.reliability
        return {each.qos_profile.reliability for each in asked} == {offered}

    def stop_driver(self):
        if self._driver_peer:
            self._driver_peer.close()
        self.driver, self._driver_peer = None, None

    def _alive(self):
        assert self.node.process.poll() is None, f"the node ended:\n{self.node.output}"
        return True

    def wait(self, condition):
        return self.peer.wait(lambda: self._alive() and condition())

    def heard(self, topic):
        if topic not in self._heard:
            self._heard[topic] = self.peer.listen(kind_of(topic), topic)
        return self._heard[topic]

    def stop_driving(self):
        """While these clouds are wanted, the node warns that it has no transforms."""
        for subscription in list(self.peer.node.subscriptions):
            if subscription.topic in DRIVING_TOPICS:
                self.peer.node.destroy_subscription(subscription)
                del self._heard[subscription.topic]

    def stream(self, frame, until):
        """Send `frame` again and again, as a camera would, until something comes of it."""
        return self.peer.repeat(
            lambda: self.driver.send(frame, next(self.stamps)), lambda: self._alive() and until()
        )

    def outputs(self, frame, *topics):
        """The message on each topic for one copy of `frame`."""
        first = next(self.stamps)
        for topic in topics:
            self.heard(topic).clear()

        def complete():
            by_stamp = [{stamp_of(item): item for item in self.heard(topic)} for topic in topics]
            common = [s for s in set.intersection(*map(set, by_stamp)) if s > first]
            return common and [messages[min(common)] for messages in by_stamp]

        return self.stream(frame, complete)

    def depth(self, frame):
        return pixels(self.outputs(frame, "depth/image")[0])

    def next_depth(self, frame, stamp_ns=None):
        """The depth of `frame`, sent only once. Call `depth` first, which makes the connection."""
        stamp_ns = next(self.stamps) if stamp_ns is None else stamp_ns
        heard = self.heard("depth/image")
        self.driver.send(frame, stamp_ns)
        return pixels(self.wait(lambda: [m for m in heard if stamp_of(m) == stamp_ns])[0])

    def complains(self, frame, text):
        self.stream(frame, lambda: self.node.says(text))

    def status(self, wanted=lambda status, values: True, streaming=None):
        """The next of this node's diagnostics that is `wanted`, and its values by key."""
        self._diagnostics.clear()

        def found():
            for status in (status for array in self._diagnostics for status in array.status):
                values = {item.key: item.value for item in status.values}
                if f"/{status.name}".startswith(self.peer.namespace) and wanted(status, values):
                    return status, values
            return None

        return self.wait(found) if streaming is None else self.stream(streaming, found)

    def call(self, kind, service, **request):
        client = self.peer.node.create_client(kind, f"sra/{service}")
        self.wait(client.service_is_ready)
        future = client.call_async(kind.Request(**request))
        self.wait(future.done)
        self.peer.node.destroy_client(client)
        return future.result()

    def set(self, name, value):
        """As `ros2 param set` does. Returns the reason for a refusal, or None."""
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        (result,) = self.call(SetParameters, "set_parameters", parameters=parameters).results
        return None if result.successful else result.reason

    def get(self, name):
        (value,) = self.call(GetParameters, "get_parameters", names=[name]).values
        message = Parameter(name).to_parameter_msg()
        message.value = value
        return Parameter.from_parameter_msg(message).value


def write_wall_bag(path, namespace, frames=5, period_s=0.2, with_depth=False):
    """Returns the frames' stamps."""
    stamps = [10**18 + round(number * period_s * 1e9) for number in range(frames)]
    frame = RawFrame.from_complex(wall())
    with create_bag(path, "mcap") as bag:
        for stamp in stamps:
            bag.write_capture(f"{namespace}/", Capture(stamp, FRAME_ID, frame, SMALL))
            if with_depth:
                topic = Topic(f"{namespace}/depth/image", "sensor_msgs/msg/Image", definition="-")
                bag.write(Message(topic, stamp, serialize_message(Image())))
    return stamps
