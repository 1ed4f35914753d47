"""What every bag format has in common: topics and messages."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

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

LAST_NS = 2**63 - 1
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


class Message(NamedTuple):
    topic: Topic
    time_ns: int
    """When it was recorded, which is not its header's stamp."""
    data: bytes
    sent_ns: int | None = None
    sequence: int = 0


def read_qos(text: str) -> tuple[Qos, ...]:
    """Other recorders than rosbag2 write this in their own ways, which is no damage."""
    try:
        return tuple(parse_qos(text))
    except Exception:
        return ()
