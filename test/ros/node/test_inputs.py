from types import SimpleNamespace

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


def test_with_neither_the_count_is_unknown():
    losses = Losses()
    losses.has_events = False
    losses.count_message(None)
    assert not losses.is_known
