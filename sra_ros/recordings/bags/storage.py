"""What every bag format has in common: topics, messages, compression, and a way round damage."""

import bz2
import sys
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, NamedTuple

from lz4.frame import LZ4FrameDecompressor  # type: ignore[import-untyped]
from mcap.records import Attachment, Metadata
from rosbags.interfaces import (
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2.metadata import parse_qos

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ZstdError = zstd.ZstdError

_DECOMPRESSORS = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}

MAX_RECORD_BYTES = 1 << 30
QOS_NOTE = "offered_qos_profiles"

Extra = Attachment | Metadata
"""What an MCAP file holds beside its messages."""


def _reliable(durability: QosDurability, depth: int) -> tuple[Qos, ...]:
    never = QosTime(9223372036, 854775807)  # RMW_DURATION_INFINITE
    policies = (QosHistory.KEEP_LAST, depth, QosReliability.RELIABLE, durability)
    return (Qos(*policies, never, never, QosLiveliness.AUTOMATIC, never, False),)


STREAMED = _reliable(QosDurability.VOLATILE, 5)
LATCHED = _reliable(QosDurability.TRANSIENT_LOCAL, 1)


@dataclass(frozen=True)
class Topic:
    """Two topics are the same when their names and types are."""

    name: str
    type: str
    qos: tuple[Qos, ...] = field(default=STREAMED, compare=False)
    """What each recorded publisher offered."""
    definition: str = field(default="", compare=False, repr=False)
    """A binary one, such as Protobuf's, is decoded with `surrogateescape`."""
    type_hash: str = field(default="", compare=False)
    serialization: str = field(default="cdr", compare=False)
    definition_encoding: str = field(default="ros2msg", compare=False)
    notes: Mapping[str, str] = field(default_factory=dict, compare=False)
    """Whatever else an MCAP channel says of itself."""

    @property
    def latched(self) -> bool:
        return {offer.durability for offer in self.qos} == {QosDurability.TRANSIENT_LOCAL}

    @property
    def reliable(self) -> bool:
        return {offer.reliability for offer in self.qos} != {QosReliability.BEST_EFFORT}


class Message(NamedTuple):
    topic: Topic
    time_ns: int
    """When it was recorded, which is not its header's stamp."""
    data: bytes
    sent_ns: int | None = None
    sequence: int = 0


class Storage(ABC):
    """One file of a bag. It is read by its index while that works, and else from front to back.

    Parsers meet damage with every kind of exception, so all are caught here. `report` is told
    what was lost, once for each pass.
    """

    def __init__(self, path: Path, report: Callable[[str], None]) -> None:
        self.path = path
        self._report = report
        try:
            self.counts = self.read_index()
            self._indexed = True
        except Exception:
            self.counts = dict(Counter(message.topic for message in self._salvage()))
            self._indexed = False

    def messages(self, topics: Collection[Topic]) -> Iterator[Message]:
        delivered: Counter[Topic] = Counter()
        if self._indexed:
            try:
                for message in self.read_indexed(topics):
                    delivered[message.topic] += 1
                    yield message
                return
            except Exception:
                self.lost("its index cannot be followed")
        for message in self._salvage():
            if delivered[message.topic]:
                delivered[message.topic] -= 1
            elif message.topic in topics:
                yield message

    def extras(self) -> Iterator[Extra]:
        yield from ()

    def lost(self, cause: object) -> None:
        self._report(f"{self.path.name} is damaged: {cause}")

    def _salvage(self) -> Iterator[Message]:
        try:
            yield from self.scan()
        except MemoryError:
            raise
        except Exception as error:
            self.lost(str(error) or type(error).__name__)

    @abstractmethod
    def read_index(self) -> dict[Topic, int]:
        """The number of messages on each topic. Raises if the file is not whole."""

    @abstractmethod
    def read_indexed(self, topics: Collection[Topic]) -> Iterator[Message]:
        """The messages on these topics, in the order of time."""

    @abstractmethod
    def scan(self) -> Iterator[Message]:
        """Every message that can be found, in the file's order. Raises where the file gives out."""


def read_qos(text: str) -> tuple[Qos, ...]:
    """Other recorders than rosbag2 write this in their own ways, which is no damage."""
    try:
        return tuple(parse_qos(text))
    except Exception:
        return ()


def check_record_size(size: int) -> int:
    if size > MAX_RECORD_BYTES:
        raise ValueError(f"a record claims {size:,} bytes; the limit is {MAX_RECORD_BYTES:,}")
    return size


def read_exactly(stream: BinaryIO, size: int) -> bytes:
    data = stream.read(check_record_size(size))
    if len(data) < size:
        raise EOFError("it is cut short, and whatever followed is lost")
    return data


def read_number(stream: BinaryIO, size: int) -> int:
    return int.from_bytes(read_exactly(stream, size), "little")


def read_counted(stream: BinaryIO) -> bytes:
    """Bytes behind their 32-bit length."""
    return read_exactly(stream, read_number(stream, 4))


def decompress(data: bytes, method: str, size: int = MAX_RECORD_BYTES) -> bytes:
    """As far as the data goes, and never past `size`."""
    if method in ("", "none"):
        return data
    if method not in _DECOMPRESSORS:
        raise ValueError(f"the compression {method[:20]!r} is unknown")
    return bytes(_DECOMPRESSORS[method]().decompress(data, check_record_size(size)))


def decompress_file(source: Path, target: Path) -> None:
    """Raises EOFError or ZstdError at damage, with all that came before it in `target`."""
    with zstd.open(source, "rb") as packed, target.open("wb") as plain:
        while block := packed.read1(1 << 20):
            plain.write(block)
