"""Bags written and read by rosbags alone, so that our code is not checked against itself."""

import signal
from collections import defaultdict

import numpy as np
from rosbags.convert.converter import LATCH
from rosbags.highlevel import AnyReader
from rosbags.rosbag1 import Writer as Ros1Writer
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from sra_ros.cli.main import main
from sra_ros.core.model import specular

FREQUENCIES = (80e6, 16e6, 120e6)
SECOND = 10**9
CUSTOM = "robot_msgs/msg/Mood"
ROS2, ROS1 = get_typestore(Stores.ROS2_JAZZY), get_typestore(Stores.ROS1_NOETIC)
for store in (ROS2, ROS1):
    store.register(get_types_from_msg("std_msgs/Header header\nstring mood", CUSTOM))


def sra(*arguments):
    """The command's exit status."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        return main([str(argument) for argument in arguments])
    except SystemExit as refusal:
        return refusal.code
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _header(stamp, store):
    time = store.types["builtin_interfaces/msg/Time"](*divmod(stamp, SECOND))
    return store.types["std_msgs/msg/Header"](*[7] * (store is ROS1), time, "optical")


def wall(z=1.5, width=32, height=24, echo=0.0):
    y, x = np.mgrid[:height, :width]
    distance = z * np.sqrt(1 + ((x - width / 2) ** 2 + (y - height / 2) ** 2) / width**2)
    v = specular(FREQUENCIES, distance) + echo * specular(FREQUENCIES, distance + 0.9)
    return (400 * v).astype(np.complex64)


def image(stamp, height, width, encoding, step, data, store=ROS2):
    fields = (height, width, encoding, 0, step, np.frombuffer(data, np.uint8))
    return store.types["sensor_msgs/msg/Image"](_header(stamp, store), *fields)


def frame(stamp, v, store=ROS2):
    _, height, width = v.shape
    return image(stamp, height, width, "32FC6", 24 * width, v.transpose(1, 2, 0).tobytes(), store)


def info(stamp, width=32, height=24, focal=None, store=ROS2):
    focal = width if focal is None else focal
    k = np.array([focal, 0, width / 2, 0, focal, height / 2, 0, 0, 1.0])
    region = store.types["sensor_msgs/msg/RegionOfInterest"](0, 0, 0, 0, False)
    fields = (height, width, "plumb_bob", np.zeros(5), k, np.zeros(9), np.zeros(12), 0, 0, region)
    return store.types["sensor_msgs/msg/CameraInfo"](_header(stamp, store), *fields)


def mood(stamp, store=ROS2):
    return store.types[CUSTOM](_header(stamp, store), "calm")


def recording(frames=3, prefix="/cam/", store=ROS2, **scene):
    """(topic, time, message): camera info, then frames recorded 5 ns after their stamps."""
    v = wall(**scene)
    yield prefix + "raw/camera_info", SECOND, info(SECOND, *v.shape[:0:-1], store=store)
    for stamp in range(SECOND, SECOND + frames * 1000, 1000):
        yield prefix + "raw/image", stamp + 5, frame(stamp, v, store)


def write_bag(path, messages, storage="MCAP", compression="NONE", version=9):
    """A message is an object, or (type, bytes). Only raw/image is not latched."""
    writer = Writer(path, version=version, storage_plugin=StoragePlugin[storage])
    writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for topic, time, message in messages:
            if not isinstance(message, tuple):
                message = message.__msgtype__, ROS2.serialize_cdr(message, message.__msgtype__)
            if topic not in connections:
                qos = [] if topic.endswith("raw/image") else LATCH
                connections[topic] = writer.add_connection(
                    topic, message[0], typestore=ROS2, offered_qos_profiles=qos
                )
            writer.write(connections[topic], time, message[1])
    return path


def write_ros1_bag(path, messages, compression=None):
    writer, connections = Ros1Writer(path), {}
    if compression:
        writer.set_compression(Ros1Writer.CompressionFormat[compression])
    writer.chunk_threshold = 40_000
    with writer:
        for topic, time, message in messages:
            kind, latching = message.__msgtype__, int(not topic.endswith("raw/image"))
            if topic not in connections:
                connections[topic] = writer.add_connection(
                    topic, kind, typestore=ROS1, latching=latching
                )
            writer.write(connections[topic], time, ROS1.serialize_ros1(message, kind))
    return path


def read_bag(path):
    """topic -> its messages."""
    found = defaultdict(list)
    with AnyReader([path]) as reader:
        for connection, _, data in reader.messages():
            found[connection.topic].append(reader.deserialize(data, connection.msgtype))
    return dict(found)


def depth_of(message):
    return message.data.view("<f4").reshape(message.height, message.width)


def stamp_of(message):
    return message.header.stamp.sec * SECOND + message.header.stamp.nanosec


def storage_file(bag):
    return next(path for path in bag.iterdir() if path.name != "metadata.yaml")


def cut(path, share):
    data = path.read_bytes()
    path.write_bytes(data[: int(len(data) * share)])


def snapshot(folder):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}
