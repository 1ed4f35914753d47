import math
import threading

import pytest

from sra_ros.ros.node import worker
from sra_ros.ros.node.worker import Arrival, Inbox
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.kinect2.facts import PACKET_BYTES

PACKET = RawFrame.from_packet(bytes(PACKET_BYTES))


@pytest.mark.parametrize(
    ("overload_s", "sent", "taken"),
    [(math.inf, "ab", "ab"), (math.inf, "abcde", "cde"), (0, "abcde", "e")],
)
def test_a_bunch_gets_through_while_the_worker_keeps_up(monkeypatch, overload_s, sent, taken):
    monkeypatch.setattr(worker, "_OVERLOAD_S", overload_s)
    inbox = Inbox()
    inbox.update(awaits_camera=False, awaits_p0_tables=False)
    for name in sent:
        inbox.put(Arrival(name, PACKET))
    assert "".join(inbox.take()[0].header for _ in taken) == taken
    assert inbox.replaced == len(sent) - len(taken)


def test_a_packet_waits_for_its_tables_and_the_wait_is_not_overload(monkeypatch):
    monkeypatch.setattr(worker, "_WAIT_FOR_DESCRIPTION_S", 60)
    monkeypatch.setattr(worker, "_OVERLOAD_S", 0)
    inbox = Inbox()
    inbox.update(awaits_camera=False)
    for name in "ab":
        inbox.put(Arrival(name, PACKET))
    tables = {"p0_tables": b"late", "awaits_p0_tables": False}
    threading.Timer(0.2, inbox.update, kwargs=tables).start()
    arrival, state = inbox.take()
    assert (arrival.header, state.p0_tables) == ("a", b"late")


def test_what_never_comes_is_waited_for_once(monkeypatch):
    inbox = Inbox()
    for wait_s in (0, 600):
        monkeypatch.setattr(worker, "_WAIT_FOR_DESCRIPTION_S", wait_s)
        inbox.put(Arrival("a", PACKET))
        assert inbox.take()[1].camera is None
