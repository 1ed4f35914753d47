"""What MCAP files and ROS 1 bags share: records, which come in chunks, and an index at the end.

The libraries read the index and parse each record. Their own ways through a file give up where
it is cut, and hold or read again every chunk that overlaps another in time.
"""

import bz2
import functools
import heapq
import pickle
import sqlite3
import sys
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import closing
from operator import attrgetter
from pathlib import Path
from typing import BinaryIO, NamedTuple

from lz4.frame import LZ4FrameDecompressor  # type: ignore[import-untyped]

from sra_ros.recordings.bags.messages import LAST_NS, Extra, Message, Topic

if sys.version_info >= (3, 14):
    from compression import zstd as zstd
else:
    from backports import zstd as zstd

MAX_RECORD_BYTES = 1 << 30
_BLOCK_BYTES = 1 << 20
_DECOMPRESSORS = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}


class Channel(NamedTuple):
    topic: Topic
    convert: Callable[[bytes], bytes | memoryview] = bytes
    """To what a ROS 2 bag would hold."""


class Filed(NamedTuple):
    """A message as the file has it."""

    channel: int
    time_ns: int
    data: bytes
    sent_ns: int | None = None
    sequence: int = 0


class Block(NamedTuple):
    """Whole records that are read at once: a chunk, or about a megabyte."""

    first_ns: int
    start: int
    end: int
    channels: frozenset[int]


class ChunkedFile(ABC):
    """Parsers meet damage with every kind of exception, so all are caught, and told to `report`."""

    magic: bytes

    def __init__(self, path: Path, report: Callable[[str], None]) -> None:
        self.path = path
        self.channels: dict[int, Channel | None] = {}
        """None for one whose messages cannot be converted."""
        self._report = report
        # The passes over a camera's frames, its info and the transforms keep in step.
        self._entries = functools.lru_cache(maxsize=3)(lambda *span: self._read(*span)[0])
        try:
            blocks, counts = self.read_index()
        except Exception:
            blocks, counts = self._scan()
        self._blocks = sorted(blocks)
        self.counts: Counter[Topic] = Counter()
        for key, channel in self.channels.items():
            if channel:
                self.counts[channel.topic] += counts.get(key, 0)
        if counts.keys() - self.channels.keys():
            self.lost("some messages are on a topic that it never describes")

    def messages(self, topics: Collection[Topic]) -> Iterator[Message]:
        wanted = {key: it for key, it in self.channels.items() if it and it.topic in topics}
        blocks = [block for block in self._blocks if block.channels & wanted.keys()]

        def read(block: Block) -> list[Filed]:
            entries = self._entries(block.start, block.end)
            return [it for it in entries if it.channel in wanted and it.time_ns <= LAST_NS]

        for entry in _in_order_of_time(blocks, read):
            topic, convert = wanted[entry.channel]
            try:
                data = bytes(convert(entry.data))
                yield Message(topic, entry.time_ns, data, entry.sent_ns, entry.sequence)
            except Exception:
                self.lost(f"messages on {topic.name} do not match their type")

    def extras(self) -> Iterator[Extra]:
        yield from ()

    def lost(self, cause: object) -> None:
        self._report(f"{self.path.name} is damaged: {cause}")

    def _scan(self) -> tuple[list[Block], dict[int, int]]:
        """Make the index that the file lacks."""
        blocks, counts = [], Counter[int]()
        end: int | None = len(self.magic)
        while start := end:
            entries, end = self._read(start, start + _BLOCK_BYTES)
            if keys := [entry.channel for entry in entries]:
                first_ns = min(entry.time_ns for entry in entries)
                blocks.append(Block(first_ns, start, start + _BLOCK_BYTES, frozenset(keys)))
                counts.update(keys)
        return blocks, counts

    def _read(self, start: int, end: int) -> tuple[list[Filed], int | None]:
        """The messages of the records that begin in this span, and where the next one begins."""
        entries: list[Filed] = []
        with self.path.open("rb") as file:
            file.seek(start)
            try:
                entries += self.read_records(file, end)  # keeps what came before an error
            except MemoryError:
                raise
            except Exception as error:
                self.lost(str(error) or type(error).__name__)
                return entries, None
            return entries, file.tell() if file.tell() >= end else None

    @abstractmethod
    def read_index(self) -> tuple[list[Block], dict[int, int]]:
        """Fills `channels`, and counts the messages of each. Raises if there is no whole index."""

    @abstractmethod
    def read_records(self, stream: BinaryIO, end: int) -> Iterator[Filed]:
        """Those that begin before `end`. Adds to `channels`. Raises where the file gives out."""


def _in_order_of_time(
    blocks: list[Block], read: Callable[[Block], Iterable[Filed]]
) -> Iterator[Filed]:
    """Each block is read once. What must wait for later blocks does so in a temporary file."""
    time_of = attrgetter("time_ns")
    with closing(sqlite3.connect("", check_same_thread=False)) as later:
        later.executescript("CREATE TABLE held(time, entry); CREATE INDEX times ON held(time)")
        next_starts = [min(block.first_ns, LAST_NS) for block in blocks[1:]]
        for block, due_ns in zip(blocks, [*next_starts, LAST_NS], strict=False):
            entries = sorted(read(block), key=time_of)
            early = ((it.time_ns, pickle.dumps(it)) for it in entries if it.time_ns > due_ns)
            later.executemany("INSERT INTO held VALUES(?, ?)", early)
            rows = later.execute("SELECT entry FROM held WHERE time <= ? ORDER BY time", [due_ns])
            due = (entry for entry in entries if entry.time_ns <= due_ns)
            yield from heapq.merge((pickle.loads(row) for (row,) in rows), due, key=time_of)
            later.execute("DELETE FROM held WHERE time <= ?", [due_ns])


def check_record_size(size: int) -> int:
    if size > MAX_RECORD_BYTES:
        raise ValueError(f"a record claims {size:,} bytes; the limit is {MAX_RECORD_BYTES:,}")
    return size


def read_exactly(stream: BinaryIO, size: int) -> bytes:
    data = stream.read(check_record_size(size))
    if len(data) < size:
        raise EOFError("it is cut short, and whatever followed is lost")
    return data


def decompress(data: bytes, method: str, size: int = MAX_RECORD_BYTES) -> bytes:
    """As far as the data goes, and never past `size`."""
    if method in ("", "none"):
        return data
    if method not in _DECOMPRESSORS:
        raise ValueError(f"the compression {method[:20]!r} is unknown")
    return bytes(_DECOMPRESSORS[method]().decompress(data, check_record_size(size)))
