"""Any bag as one stream of serialised ROS 2 messages, with as much as can be read of a damaged one.

with open_bag(path) as bag:
    for message in bag.messages():
        ...
"""

import contextlib
import functools
import shutil
import sqlite3
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from sra_ros.recordings.bags.chunked import decompress, zstd
from sra_ros.recordings.bags.mcap_storage import McapStorage
from sra_ros.recordings.bags.messages import Extra, Message, Topic
from sra_ros.recordings.bags.ros1_storage import Ros1Storage
from sra_ros.recordings.bags.sqlite_storage import SqliteStorage
from sra_ros.recordings.kinds import BAG_METADATA, OTHER_FORMATS, bag_files
from sra_ros.recordings.source import Damage
from sra_ros.support.atomic import scratch_folder
from sra_ros.support.errors import InputError, SraError
from sra_ros.support.yaml_file import load_yaml

_NEWEST_VERSION = 9
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"

Storage = McapStorage | SqliteStorage | Ros1Storage


@dataclass(frozen=True)
class BagMetadata:
    """What a bag's metadata.yaml says."""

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


class Bag:
    """Made by `open_bag`. Whatever is lost is logged once, and kept in `losses`."""

    def __init__(self, path: Path, cleanup: contextlib.ExitStack) -> None:
        self.path = path
        self.losses = Damage()
        self._cleanup = cleanup
        metadata = self._usable_metadata() if path.is_dir() else BagMetadata()
        opened = map(self._open, self._files(metadata) if path.is_dir() else [path])
        self._storages = [storage for storage in opened if storage]
        self.custom_data = metadata.custom_data
        self._expected = metadata.counts
        self.counts: Counter[Topic] = Counter()
        """The number of messages on each topic."""
        for storage in self._storages:
            self.counts.update(storage.counts)
        if not self.counts.total():
            raise InputError("; ".join([f"{path} holds no readable messages", *self.losses[:3]]))
        hashes = {topic: topic.type_hash for topic in metadata.counts}
        self.topics = [
            replace(topic, type_hash=topic.type_hash or hashes.get(topic, ""))
            for topic in self.counts
        ]

    @property
    def is_sqlite(self) -> bool:
        return isinstance(self._storages[0], SqliteStorage)

    @functools.cached_property
    def whole(self) -> "Bag":
        """The split bag of which this is one file, if it lies in that bag's folder; else itself."""
        with contextlib.suppress(SraError, OSError):
            if self.path.is_file() and self.path.name in read_metadata(self.path.parent).files:
                return self.open_another(self.path.parent)
        return self

    def open_another(self, path: Path) -> "Bag":
        """It stays open as long as this one."""
        return self._cleanup.enter_context(open_bag(path))

    def messages(self, topics: Collection[Topic] | None = None) -> Iterator[Message]:
        """All messages, or those on some topics. Several passes may be under way at once."""
        wanted = {topic for topic in self.topics if topics is None or topic in topics}
        found: Counter[Topic] = Counter()
        for storage in self._storages if wanted else ():
            for message in storage.messages(wanted):
                topic, _, data = message[:3]
                # No CDR message starts like this, so it needs no metadata to tell.
                is_packed = data[:4] == _ZSTD_MAGIC and topic.serialization == "cdr"
                with contextlib.suppress(zstd.ZstdError):
                    yield message._replace(data=decompress(data, "zstd")) if is_packed else message
                    found[topic] += 1
        for topic, expected in (Counter(self._expected) | self.counts).items():
            if found[topic] < expected and (topic in wanted or topic not in self.counts):
                lost = expected - found[topic]
                self.losses.add(f"{lost:,} of {expected:,} messages on {topic.name} are lost")

    def extras(self) -> Iterator[Extra]:
        for storage in self._storages:
            yield from storage.extras()

    def _usable_metadata(self) -> BagMetadata:
        path = self.path / BAG_METADATA
        if not path.exists():
            if not bag_files(self.path):
                raise InputError(f"{self.path} holds no bag and no raw frames. {OTHER_FORMATS}")
            if not all(".bag" in file.suffixes for file in bag_files(self.path)):
                self.losses.add(f"{path} is missing, so the recording may have been cut off")
            return BagMetadata()
        try:
            metadata = read_metadata(self.path)
        except SraError as error:
            self.losses.add(f"{path} cannot be used, so the files are read without it ({error})")
            return BagMetadata()
        if metadata.version > _NEWEST_VERSION:
            raise InputError(
                f"{self.path} is a bag of version {metadata.version}; the newest that sra_ros "
                f"reads is {_NEWEST_VERSION}. Its .mcap or .db3 file, named alone, may still work"
            )
        return metadata

    def _files(self, metadata: BagMetadata) -> Iterator[Path]:
        for path in [self.path / name for name in metadata.files] or bag_files(self.path):
            if path.is_file():
                yield path
            else:
                self.losses.add(f"{path.name} is missing from {self.path}")

    def _open(self, path: Path) -> Storage | None:
        path = self._readable_copy(path)
        with path.open("rb") as file:
            start = file.read(16)
        for storage in (McapStorage, SqliteStorage, Ros1Storage):
            if start.startswith(storage.magic):
                return storage(path, self.losses.add)
        if not self.path.is_dir():
            raise InputError(
                f"{self.path} is not an MCAP, SQLite or ROS 1 bag, nor a raw file. {OTHER_FORMATS}"
            )
        self.losses.add(f"{path.name} is empty or not part of a bag")
        return None

    def _readable_copy(self, path: Path) -> Path:
        """Unpack a compressed file, or merge the log of a crashed SQLite, away from the input."""
        log = path.with_name(path.name + "-wal")
        if path.suffix != ".zstd" and not (log.is_file() and log.stat().st_size):
            return path
        scratch = self._cleanup.enter_context(scratch_folder())
        copy = scratch / path.name.removesuffix(".zstd")
        try:
            if path.suffix == ".zstd":
                with zstd.open(path, "rb") as packed, copy.open("wb") as plain:
                    while block := packed.read1(1 << 20):  # `read` would drop what precedes damage
                        plain.write(block)
            else:
                shutil.copyfile(path, copy)
                shutil.copyfile(log, scratch / log.name)
                with contextlib.closing(sqlite3.connect(copy)) as database:
                    database.execute("PRAGMA wal_checkpoint")
        except (EOFError, zstd.ZstdError, sqlite3.DatabaseError) as error:
            self.losses.add(f"{path.name} is damaged: {error}")
        return copy


@contextlib.contextmanager
def open_bag(path: Path) -> Iterator[Bag]:
    """A rosbag2 folder or its metadata.yaml, one .mcap or .db3 file, or ROS 1 bags."""
    if not path.exists():
        raise InputError(f"{path} does not exist")
    if not (path.is_dir() or path.is_file()):
        raise InputError(f"{path} is neither a file nor a folder")
    with contextlib.ExitStack() as cleanup:
        yield Bag(path.parent if path.name == BAG_METADATA else path, cleanup)


def topics_in(path: Path) -> list[Topic]:
    """Those that have messages. Where the metadata lists them, no file is opened or unpacked."""
    with contextlib.suppress(SraError, OSError):
        if listed := [topic for topic, count in read_metadata(path).counts.items() if count]:
            return listed
    with open_bag(path) as bag:
        return [topic for topic in bag.topics if bag.counts[topic]]
