import math

import pytest

from sra_ros.ros.node import inbox as module
from sra_ros.ros.node.inbox import Inbox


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
