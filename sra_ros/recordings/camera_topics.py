"""Finding each camera's topics in a bag, and saying which flags would find them."""

import contextlib
from dataclasses import dataclass
from difflib import get_close_matches

from sra_ros.pipeline.contents import CAMERA_INFO, IMAGE
from sra_ros.recordings.bags.cdr import deserialise
from sra_ros.recordings.bags.reader import Bag
from sra_ros.recordings.bags.storage import Topic
from sra_ros.recordings.source import Source, topic_prefix
from sra_ros.sensors.decoding.layout import has_raw_channels
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.kinect2.facts import P0_RESPONSE_BYTES
from sra_ros.sensors.topics import RAW_CAMERA_INFO_TOPIC, RAW_IMAGE_TOPIC, RAW_P0_TABLES_TOPIC
from sra_ros.support.errors import InputError

_MOST_TOPICS = 20


@dataclass(frozen=True)
class CameraTopics:
    prefix: str
    """`/cam/` for `/cam/raw/image`. The outputs go there."""
    image: Topic
    info: Topic
    tables: Topic


def find_camera_topics(bag: Bag, source: Source) -> list[CameraTopics]:
    """As in ROS, a name without a leading slash is within the namespace: any, if none is given."""
    asked, home = source.image_topic, topic_prefix(source.namespace)
    found = []
    for image in _of_type(bag, IMAGE):
        name = _absolute(image.name)
        is_anywhere = source.namespace is None and not asked.startswith("/")
        prefix = name.removesuffix(asked) if is_anywhere else home
        if prefix.endswith("/") and name == _resolve(asked, prefix):
            info = _beside(bag, image, prefix, source.camera_info_topic, CAMERA_INFO)
            tables = _beside(bag, image, prefix, source.p0_tables_topic, IMAGE)
            found.append(CameraTopics(prefix, image, info, tables))
    if not found:
        raise InputError(_no_frames(bag, source))
    return found


def info_advice(bag: Bag, image: Topic) -> str:
    """The flag for the camera info whose name is nearest to the frames', if there is any."""
    names = [topic.name for topic in _of_type(bag, CAMERA_INFO)]
    custom = image.name.rpartition("/")[0] + "/camera_info"
    nearest = get_close_matches(custom, names, n=1, cutoff=0)
    return f"--camera-info-topic {_absolute(nearest[0])}" if nearest else ""


def tables_advice(bag: Bag) -> str:
    for topic in _of_type(bag, IMAGE)[:_MOST_TOPICS]:
        frame = _first_frame(bag, topic)
        if frame and frame.height == 1 and frame.width >= P0_RESPONSE_BYTES:
            return f"--p0-tables-topic {_absolute(topic.name)}"
    return ""


def _beside(bag: Bag, image: Topic, prefix: str, asked: str, kind: str) -> Topic:
    """Unless the user named it, ROS's custom holds too: `camera_info` lies beside the image."""
    names = [_resolve(asked, prefix)]
    is_default = asked in (RAW_CAMERA_INFO_TOPIC, RAW_P0_TABLES_TOPIC)
    if is_default:
        names.append(f"{_absolute(image.name).rpartition('/')[0]}/{asked.rpartition('/')[2]}")
    present = {_absolute(topic.name): topic for topic in bag.topics if topic.type == kind}
    if found := next((present[name] for name in names if name in present), None):
        return found
    if not is_default:
        listed = ", ".join(list(present)[:_MOST_TOPICS]) or "none"
        raise InputError(f"{bag.path} has no {kind} on {names[0]}; it has them on: {listed}")
    return Topic(names[0], kind)


def _no_frames(bag: Bag, source: Source) -> str:
    asked, images = source.image_topic, _of_type(bag, IMAGE)[:_MOST_TOPICS]
    anywhere = source.namespace is None and not asked.startswith("/")
    where = (
        f"{asked} in any namespace" if anywhere else _resolve(asked, topic_prefix(source.namespace))
    )
    listed = ", ".join(topic.name for topic in images) or "none"
    problem = f"{bag.path} has no frames on {where}; its image topics are: {listed}"
    raw = [it for it in images if (frame := _first_frame(bag, it)) and has_raw_channels(frame)]
    if raw:
        return f"{problem}. Try " + ", or ".join(_flags(bag, image) for image in raw)
    if images:
        return f"{problem}. If one holds raw data, not depth or IR, name it with --image-topic"
    others = ", ".join(f"{it.name} ({it.type}, {it.serialization})" for it in bag.topics[:8])
    return f"{problem}. Frames must be {IMAGE} messages, and it has {others}"


def _flags(bag: Bag, image: Topic) -> str:
    name = _absolute(image.name)
    if name.endswith(f"/{RAW_IMAGE_TOPIC}"):
        return f"--namespace {name.removesuffix('/' + RAW_IMAGE_TOPIC) or '/'}"
    flags = (f"--image-topic {name}", info_advice(bag, image), tables_advice(bag))
    return " ".join(filter(None, flags))


def _first_frame(bag: Bag, topic: Topic) -> RawFrame | None:
    for message in bag.messages([topic]):
        with contextlib.suppress(InputError):
            return RawFrame.from_message(deserialise(message)[1])
    return None


def _of_type(bag: Bag, kind: str) -> list[Topic]:
    readable = (topic for topic in bag.topics if topic.serialization in ("cdr", ""))
    return [topic for topic in readable if topic.type == kind and bag.counts[topic]]


def _resolve(name: str, prefix: str) -> str:
    return name if name.startswith("/") else prefix + name


def _absolute(name: str) -> str:
    return "/" + name.lstrip("/")
