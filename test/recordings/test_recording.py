import shutil

import pytest
from bag_helpers import SECOND, frame, image, info, read_bag, sra, storage_file, wall, write_bag
from ruamel.yaml import YAML

from sra_ros.recordings.bags.writer import create_bag
from sra_ros.recordings.raw_files.kinect_files import read_p0_response
from sra_ros.recordings.recording import open_camera
from sra_ros.recordings.source import Source
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.kinect2.facts import P0_RESPONSE_BYTES
from sra_ros.sensors.lenses.camera import KINECT2_CAMERA
from sra_ros.support.errors import InputError


def response(mark):
    return bytes([mark]) * P0_RESPONSE_BYTES


def tables(seconds, mark, stamp=None, topic="/raw/p0_tables"):
    size, stamp_ns = P0_RESPONSE_BYTES, round((stamp or seconds) * SECOND)
    return topic, round(seconds * SECOND), image(stamp_ns, 1, size, "8UC1", size, response(mark))


def packets(*times, topic="/raw/image"):
    """Without data, because none is decoded."""
    stamps = [round(seconds * SECOND) for seconds in times]
    return [(topic, stamp, image(stamp, 4240, 704, "8UC1", 704, b"")) for stamp in stamps]


def served(path, **flags):
    """For each usable frame: its second, its tables' mark, and whether it has camera info."""
    with open_camera(Source(path, **flags)) as camera:
        return [
            (it.stamp_ns / SECOND, it.p0_tables[0], bool(it.camera)) for it in camera.captures()
        ]


def test_the_first_tables_and_info_serve_an_unbroken_run_of_any_length(tmp_path):
    times = [1 + step / 4 for step in range(60)]
    late = [tables(16, 7), ("/raw/camera_info", 16 * SECOND, info(16 * SECOND, 512, 424))]
    found = served(write_bag(tmp_path / "bag", [*packets(*times), *late]))
    assert found == [(time, 7, True) for time in times]


@pytest.mark.parametrize(("stamp", "times"), [(5.1, [5, 5.25]), (0.5, [1, 1.25, 5, 5.25])])
def test_after_a_pause_only_the_stamp_can_show_that_tables_hold(tmp_path, caplog, stamp, times):
    messages = [*packets(1, 1.25, 5), tables(5.1, 7, stamp), *packets(5.25)]
    assert [time for time, *_ in served(write_bag(tmp_path / "bag", messages))] == times
    assert ("after a pause" in caplog.text) == (len(times) == 2)


@pytest.fixture
def split(tmp_path):
    """Only a part in which the driver starts has its latched topics."""
    lens = ("/raw/camera_info", SECOND, info(SECOND, 512, 424))
    parts = [
        [lens, tables(1, 7), *packets(2)],
        packets(3),
        [tables(8, 9), *packets(9)],
        packets(10),
    ]
    folder = write_bag(tmp_path / "split", [message for part in parts for message in part])
    storage_file(folder).unlink()
    for number, part in enumerate(parts):
        storage_file(write_bag(tmp_path / f"part{number}", part)).rename(folder / f"{number}.mcap")
    metadata = YAML(typ="safe").load((folder / "metadata.yaml").read_text())
    metadata["rosbag2_bagfile_information"]["relative_file_paths"] = [f"{n}.mcap" for n in range(4)]
    YAML().dump(metadata, folder / "metadata.yaml")
    return folder


def test_a_part_takes_what_it_lacks_from_its_own_bag(split):
    assert served(split / "1.mcap") + served(split / "3.mcap") == [(3, 7, True), (10, 9, True)]


def test_a_part_that_was_moved_takes_it_from_the_bag_that_is_named(split, tmp_path, caplog):
    part = shutil.copy(split / "3.mcap", tmp_path / "alone.mcap")
    with pytest.raises(InputError, match="no usable frame"):
        served(part)
    assert "or a file that has them with --p0-tables" in caplog.text
    assert served(part, p0_path=split) == [(10, 9, True)]
    with pytest.raises(InputError, match="holds no P0 tables; of a split bag, name the first"):
        served(part, p0_path=split / "1.mcap")
    assert read_p0_response(split / "0.mcap") == response(7)
    with pytest.raises(InputError, match="holds 2 different P0 tables"):
        read_p0_response(split)


def test_our_bags_repeat_the_latched_topics_with_their_first_stamp(tmp_path):
    packet = RawFrame(4240, 704, "8UC1", 704, False, b"")
    with create_bag(tmp_path / "bag", "mcap") as bag:
        for number in range(1, 22):
            bag.write_capture("/", Capture(number, "", packet, KINECT2_CAMERA, response(1)))
    found = read_bag(tmp_path / "bag")
    for topic in ("/raw/p0_tables", "/raw/camera_info"):
        assert [message.header.stamp.nanosec for message in found[topic]] == [1, 1, 1]


def test_a_refusal_lists_the_topics_as_a_shell_takes_them(tmp_path, capsys):
    messages = [
        ("/color/camera_info", 1, info(1, 8, 8)),
        ("/tof/iq_camera_info", 1, info(1)),
        ("/tof/raw;echo x", 1, image(1, 1, 1, "16UC1", 2, b"00")),
        ("/tof/iq", 2, frame(2, wall())),
    ]
    bag = write_bag(tmp_path / "in", messages)
    assert sra("correct", bag, tmp_path / "out") == 1
    assert "its image topics are: '/tof/raw;echo x', /tof/iq." in capsys.readouterr().err
    flags = ["--image-topic", "/tof/iq", "--camera-info-topic", "/tof/iq_camera_info"]
    assert sra("correct", bag, tmp_path / "out", *flags, "--namespace=front") == 0
    assert read_bag(tmp_path / "out")["/front/depth/camera_info"][0].width == 32
    assert sra("correct", bag, tmp_path / "other", *flags[:3], "/tof/typo") == 1
    assert "only on: /color/camera_info, /tof/iq_camera_info" in capsys.readouterr().err


@pytest.mark.parametrize("image_topic", ["/k/packets", "packets", "k/packets"])
def test_tables_on_another_topic_are_taken(tmp_path, caplog, image_topic):
    lens = ("/k/camera_info", SECOND, info(SECOND, 512, 424))
    messages = [lens, tables(1, 7, topic="/k/p0"), *packets(2, topic="/k/packets")]
    bag = write_bag(tmp_path / "in", messages)
    with pytest.raises(InputError):
        served(bag, image_topic=image_topic)
    assert "Name their topic with --p0-tables-topic" in caplog.text
    assert served(bag, image_topic=image_topic, p0_tables_topic="/k/p0") == [(2, 7, True)]
