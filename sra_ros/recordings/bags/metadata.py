"""What a bag's metadata.yaml says."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from sra_ros.recordings.bags.storage import Topic
from sra_ros.recordings.kinds import BAG_METADATA
from sra_ros.support.errors import InputError
from sra_ros.support.yaml_file import load_yaml


@dataclass(frozen=True)
class BagMetadata:
    version: int = 0
    files: list[str] = field(default_factory=list)
    counts: dict[Topic, int] = field(default_factory=dict)
    custom_data: dict[str, str] = field(default_factory=dict)


def read_metadata(folder: Path) -> BagMetadata:
    try:
        about = load_yaml(folder / BAG_METADATA)["rosbag2_bagfile_information"]
        counts: Counter[Topic] = Counter()
        for entry in about["topics_with_message_count"]:
            topic = entry["topic_metadata"]
            type_hash = str(topic.get("type_description_hash") or "")
            key = Topic(str(topic["name"]), str(topic["type"]), type_hash=type_hash)
            counts[key] += int(entry["message_count"])
        files = [Path(name).name for name in about["relative_file_paths"]]
        custom = {str(key): str(text) for key, text in (about.get("custom_data") or {}).items()}
        return BagMetadata(int(about["version"]), files, counts, custom)
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(str(error)) from None
