"""The output topics and their contents, for the node and the offline commands alike."""

from sra_ros.pipeline.contents import (
    CAMERA_INFO,
    CLOUD,
    IMAGE,
    Content,
    camera_content,
    cloud_content,
    image_content,
)
from sra_ros.pipeline.outputs import CAMERA_INFO_TOPIC, CLOUD_TOPICS, IMAGE_TOPICS, Outputs

DEPTH_TOPICS = (
    {CAMERA_INFO_TOPIC: CAMERA_INFO}
    | dict.fromkeys(IMAGE_TOPICS, IMAGE)
    | dict.fromkeys(CLOUD_TOPICS, CLOUD)
)
"""Those that a raw frame gives by itself, with their types."""
ALL_TOPICS = DEPTH_TOPICS


def depth_content(topic: str, outputs: Outputs) -> Content:
    if topic in IMAGE_TOPICS:
        attribute, encoding = IMAGE_TOPICS[topic]
        return image_content(getattr(outputs, attribute), encoding)
    if topic in CLOUD_TOPICS:
        return cloud_content(getattr(outputs, CLOUD_TOPICS[topic]))
    return camera_content(outputs.camera)
