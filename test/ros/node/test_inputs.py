import os
from types import SimpleNamespace

import pytest

from sra_ros.ros.node.inputs import Losses

TWO_LOST = SimpleNamespace(total_count_change=2)


def test_gaps_are_counted_once_and_a_new_publisher_is_no_gap():
    losses = Losses()
    for number in (50, 51, 54):
        losses.count_message(number)
    losses.count_event(TWO_LOST)
    losses.restart(publishers=1)
    losses.count_message(900)
    assert losses.count == 2


def test_with_two_publishers_or_no_numbers_the_events_count():
    for publishers, numbers in ((2, (1, 700, 2)), (1, (None, None))):
        losses = Losses()
        losses.has_events = True
        losses.restart(publishers)
        for number in numbers:
            losses.count_message(number)
        losses.count_event(TWO_LOST)
        assert (losses.count, losses.is_known) == (2, True)


@pytest.mark.parametrize(
    ("rcl", "lost"), [("10.1.5", 796), ("10.4.4", 0)], ids=["Kilted", "Lyrical"]
)
def test_on_lyrical_a_jump_in_the_numbers_is_no_loss(monkeypatch, tmp_path, rcl, lost):
    (tmp_path / "share/rcl").mkdir(parents=True)
    (tmp_path / "share/rcl/package.xml").write_text(f"<version>{rcl}</version>")
    monkeypatch.setenv("AMENT_PREFIX_PATH", f"{tmp_path}:{os.environ['AMENT_PREFIX_PATH']}")
    losses = Losses()
    for number in (1, 2, 3, 800, 801):
        losses.count_message(number)
    assert losses.count == lost


def test_with_neither_the_count_is_unknown():
    losses = Losses()
    losses.has_events = False
    losses.count_message(None)
    assert not losses.is_known
