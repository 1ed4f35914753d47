"""The relative names under which a driver publishes, and the error for one that is absent."""

from sra_ros.support.errors import InputError

RAW_IMAGE_TOPIC = "raw/image"
RAW_CAMERA_INFO_TOPIC = "raw/camera_info"
RAW_P0_TABLES_TOPIC = "raw/p0_tables"
RAW_COLOR_TOPIC = "raw/color/image/compressed"
RAW_COLOR_INFO_TOPIC = "raw/color/camera_info"
RAW_TOPICS = (
    RAW_IMAGE_TOPIC,
    RAW_CAMERA_INFO_TOPIC,
    RAW_P0_TABLES_TOPIC,
    RAW_COLOR_TOPIC,
    RAW_COLOR_INFO_TOPIC,
)


class MissingInput(InputError):
    """A frame cannot be used until a message has come on `topic`."""

    def __init__(self, topic: str, why: str) -> None:
        super().__init__(topic, why)
        self.topic = topic

    def __str__(self) -> str:
        return "nothing usable has come on {}: {}".format(*self.args)
