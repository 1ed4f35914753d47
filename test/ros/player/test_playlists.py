import pytest

from sra_ros.ros.playlists import Entry, Feed, find_feeds, with_repeats

FEED = Feed("f", "c", "p")


def topics(recorded):
    entries = [Entry(topic, time, topic.upper()) for time, topic in enumerate(recorded)]
    played = list(with_repeats(entries, [FEED]))
    assert all(entry.message == entry.topic.upper() for entry in played)
    assert sorted(played, key=lambda entry: entry.time_ns) == played
    return "".join(entry.topic for entry in played)


def test_descriptions_that_were_sent_once_come_again_before_every_tenth_frame():
    assert topics("cp" + "fx" * 21) == ("cp" + "fx" * 10) * 2 + "cpfx"


@pytest.mark.parametrize("recorded", ["f" * 30, ("p" + "cf" * 10) * 3])
def test_nothing_is_added_where_they_are_absent_or_repeated_already(recorded):
    assert topics(recorded) == recorded


def test_cameras_are_found_in_any_namespace_and_under_remapped_names():
    remapped = Feed("/tof/raw", "/tof/info", "/raw/p0_tables")
    front = Feed(*(f"/front/{name}" for name in Feed()))
    assert find_feeds(["/front/raw/image", "/draw/image"], remapped) == [front]
    assert find_feeds(["/tof/raw"], remapped) == [remapped]
    assert find_feeds(["/front/raw/image"], front) == [front]
