import math
from types import SimpleNamespace

import pytest

from sra_ros.ros.node import inbox as module
from sra_ros.ros.node.inbox import Inbox, OpeningBurst


@pytest.mark.parametrize(
    ("catch_up_s", "sent", "taken"),
    [(math.inf, "ab", "ab"), (math.inf, "abcde", "cde"), (0, "abcde", "e")],
)
def test_a_bunch_gets_through_while_the_worker_keeps_up(monkeypatch, catch_up_s, sent, taken):
    monkeypatch.setattr(module, "_CATCH_UP_S", catch_up_s)
    inbox = Inbox()
    for frame in sent:
        inbox.put(frame)
    assert "".join(inbox.take() for _ in taken) == taken
    assert inbox.replaced == len(sent) - len(taken)


def test_the_end_of_a_backlog_is_told_once():
    inbox = Inbox()
    inbox.allow_backlog()
    for frames, ends in (("ab", [False, False]), ("abcd", [False] * 3 + [True]), ("a", [False])):
        for frame in frames:
            inbox.put(frame)
        assert [inbox.take() and inbox.has_just_caught_up() for _ in frames] == ends


def test_time_spent_on_preparing_is_not_overload(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: now[0]))
    inbox, now[0] = Inbox(), 5.0
    inbox.put("a")
    inbox.put("b")
    inbox.restart_clock()
    assert inbox.take() == "a"


def test_frames_that_gather_behind_a_waiting_one_are_kept_within_a_bound(monkeypatch):
    monkeypatch.setattr(module, "_CATCH_UP_S", 0)
    monkeypatch.setattr(module, "_CATCH_UP_PER_SECOND_HELD", 1e9)
    monkeypatch.setattr(module, "_LONGEST_CATCH_UP_S", 1e9)
    inbox = Inbox()
    assert not inbox.hold(inbox.state, 0.001)
    for frame in range(1, 51):
        inbox.put(frame)
    assert [inbox.take() for _ in range(40)] == list(range(11, 51))


def test_only_a_real_change_of_state_ends_a_wait():
    inbox = Inbox()
    inbox.update(p0_tables=b"first")
    seen = inbox.state
    inbox.update(p0_tables=b"first", camera_info="newer stamp")
    assert not inbox.hold(seen, 0)
    inbox.update(p0_tables=b"second")
    assert inbox.hold(seen, 60)


@pytest.mark.parametrize(
    ("stamp_s", "arrival_s", "is_burst"),
    [(0.1, 0.01, True), (0.1, 0.1, False), (0.003, 0.003, False), (-5, 0.01, False), (9, 8, False)],
)
def test_only_a_publisher_that_starts_by_catching_up_is_a_burst(stamp_s, arrival_s, is_burst):
    burst = OpeningBurst()
    assert not burst.includes(10**18, 50.0)
    assert burst.includes(10**18 + round(stamp_s * 1e9), 50.0 + arrival_s) == is_burst
