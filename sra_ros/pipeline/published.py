"""The output topics and their contents, for the node and the offline commands alike."""

from sra_ros.pipeline.color import ColoredDepth, color_image, scaled_camera
from sra_ros.pipeline.contents import (
    CAMERA_INFO,
    CLOUD,
    IMAGE,
    Content,
    camera_content,
    cloud_content,
    image_content,
)
from sra_ros.pipeline.outputs import (
    CLOUD_TOPICS,
    DRIVING_TOPICS,
    IMAGE_TOPICS,
    INFO_TOPICS,
)
from sra_ros.sensors.frame import Photo
from sra_ros.sensors.lenses.camera import Camera

DEPTH_TOPICS = (
    dict.fromkeys(INFO_TOPICS, CAMERA_INFO)
    | dict.fromkeys(DRIVING_TOPICS, CLOUD)
    | dict.fromkeys(IMAGE_TOPICS, IMAGE)
    | dict.fromkeys(CLOUD_TOPICS, CLOUD)
)
"""Those that a raw frame gives by itself, with their types."""
PHOTO_TOPICS = {"color/camera_info": CAMERA_INFO, "color/image": IMAGE}
"""Those that a photo gives by itself, with its header."""
COLORED_TOPICS = {
    "color/aligned/camera_info": CAMERA_INFO,
    "color/aligned/image": IMAGE,
    "points_color": CLOUD,
}
"""Those that need both, with the raw frame's header."""
COLOR_TOPICS = PHOTO_TOPICS | COLORED_TOPICS
ALL_TOPICS = DEPTH_TOPICS | COLOR_TOPICS


def photo_content(topic: str, photo: Photo, color: Camera, width: int) -> Content:
    if PHOTO_TOPICS[topic] == IMAGE:
        return image_content(color_image(photo, color, width), "rgb8")
    return camera_content(scaled_camera(color, width))


def colored_content(topic: str, colored: ColoredDepth) -> Content:
    if COLORED_TOPICS[topic] == IMAGE:
        return image_content(colored.image, "rgb8")
    if COLORED_TOPICS[topic] == CLOUD:
        return cloud_content(colored.points, "rgb")
    return camera_content(colored.camera)
