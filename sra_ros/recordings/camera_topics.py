"""Finding each camera's topics in a bag."""

import shlex
from dataclasses import dataclass

from sra_ros.pipeline.contents import CAMERA_INFO, IMAGE
from sra_ros.recordings.bags.messages import Topic
from sra_ros.recordings.bags.reader import Bag
from sra_ros.recordings.source import Source, topic_prefix
from sra_ros.sensors.topics import RAW_CAMERA_INFO_TOPIC, RAW_P0_TABLES_TOPIC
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
    is_anywhere = source.namespace is None and not asked.startswith("/")
    found = []
    for image in _of_type(bag, IMAGE):
        name = _absolute(image.name)
        prefix = name.removesuffix(asked) if is_anywhere else home
        if prefix.endswith("/") and name == _resolve(asked, prefix):
            info = _beside(bag, image, prefix, source.camera_info_topic, CAMERA_INFO)
            tables = _beside(bag, image, prefix, source.p0_tables_topic, IMAGE)
            found.append(CameraTopics(prefix, image, info, tables))
    if not found:
        where = f"{asked} in any namespace" if is_anywhere else _resolve(asked, home)
        raise InputError(
            f"{bag.path} has no frames on {where}; its image topics are: {listed(bag, IMAGE)}. "
            "If one holds raw data, not depth or IR, name it with --image-topic"
        )
    return found


def listed(bag: Bag, kind: str) -> str:
    """The topics of a type, quoted so that a shell takes each as one word."""
    names = (shlex.quote(topic.name) for topic in _of_type(bag, kind)[:_MOST_TOPICS])
    return ", ".join(names) or "none"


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
        raise InputError(f"{bag.path} has no {kind} on {names[0]}, only on: {listed(bag, kind)}")
    return Topic(names[0], kind)


def _of_type(bag: Bag, kind: str) -> list[Topic]:
    readable = (topic for topic in bag.topics if topic.serialization in ("cdr", ""))
    return [topic for topic in readable if topic.type == kind and bag.counts[topic]]


def _resolve(name: str, prefix: str) -> str:
    return name if name.startswith("/") else prefix + name


def _absolute(name: str) -> str:
    return "/" + name.lstrip("/")
