import shutil
import sqlite3
import tracemalloc
from contextlib import closing

import pytest
from bag_helpers import (
    ROS1,
    cut,
    recording,
    snapshot,
    storage_file,
    write_bag,
    write_ros1_bag,
)
from hypothesis import given
from hypothesis import strategies as st

from sra_ros.recordings.bags.reader import open_bag
from sra_ros.support.errors import InputError

KINDS = ["MCAP", "SQLITE3", "ROS1"]


def read(path):
    with open_bag(path) as bag:
        return list(bag.messages()), "\n".join(bag.losses)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """For each format, a whole file's bytes and its messages."""
    folder = tmp_path_factory.mktemp("whole")
    paths = {kind: storage_file(write_bag(folder / kind, recording(8), kind)) for kind in KINDS[:2]}
    paths["ROS1"] = write_ros1_bag(folder / "old.bag", recording(8, store=ROS1))
    return {kind: (path.read_bytes(), read(path)[0]) for kind, path in paths.items()}


def read_bytes(folder, data):
    (folder / "altered").write_bytes(data)
    try:
        return read(folder / "altered")
    except InputError as error:
        return [], str(error)


@pytest.mark.parametrize("kind", KINDS)
@given(share=st.floats(0, 0.999))
def test_a_file_cut_anywhere_gives_only_true_messages_and_says_so(
    files, tmp_path_factory, kind, share
):
    data, whole = files[kind]
    found, losses = read_bytes(tmp_path_factory.getbasetemp(), data[: int(len(data) * share)])
    assert found == whole[: len(found)]
    assert len(found) >= 9 * share - 4
    assert losses


@pytest.mark.parametrize("kind", KINDS)
@given(place=st.integers(0, 6000), from_end=st.booleans(), junk=st.binary(min_size=1, max_size=8))
def test_junk_in_a_header_or_index_is_never_a_crash(
    files, tmp_path_factory, kind, place, from_end, junk
):
    data = bytearray(files[kind][0])
    start = len(data) - place // 4 - 8 if from_end else place
    data[start : start + len(junk)] = junk
    found, losses = read_bytes(tmp_path_factory.getbasetemp(), data)
    assert losses or len(found) >= 8


@pytest.mark.parametrize(
    ("storage", "compression"),
    [("MCAP", "STORAGE"), ("MCAP", "FILE"), ("SQLITE3", "FILE"), ("SQLITE3", "MESSAGE")],
)
def test_compressed_bags_read_as_plain_ones(files, tmp_path, storage, compression):
    bag = write_bag(tmp_path / "bag", recording(8), storage, compression)
    assert read(bag) == (files[storage][1], "")


@pytest.mark.parametrize("compression", ["BZ2", "LZ4"])
def test_a_compressed_ros1_bag_without_its_index_keeps_its_chunks(files, tmp_path, compression):
    bag = write_ros1_bag(tmp_path / "old.bag", recording(8, store=ROS1), compression)
    cut(bag, 0.99)
    found, losses = read(bag)
    assert found == files["ROS1"][1]
    assert "index is missing" in losses


def test_a_damaged_chunk_costs_only_its_own_messages(tmp_path):
    bag = write_bag(tmp_path / "bag", recording(5, width=256, height=200), compression="STORAGE")
    data = bytearray(storage_file(bag).read_bytes())
    third = [i for i in range(len(data)) if data[i : i + 4] == b"\x28\xb5\x2f\xfd"][2]
    data[third] = 0
    storage_file(bag).write_bytes(data)
    found, losses = read(bag)
    assert [message.time_ns % 10**4 for message in found] == [0, 5, 1005, 3005, 4005]
    assert "1 of 5 messages on /cam/raw/image are lost" in losses


def test_a_record_past_the_limit_is_refused_without_allocating_it(files, tmp_path):
    data = files["MCAP"][0]
    chunk = 17 + int.from_bytes(data[9:17], "little")
    (tmp_path / "huge.mcap").write_bytes(data[: chunk + 1] + (1 << 31).to_bytes(8, "little"))
    tracemalloc.start()
    with pytest.raises(InputError, match=r"claims 2,147,483,648 bytes; the limit is"):
        read(tmp_path / "huge.mcap")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**7


def test_split_files_without_metadata_come_in_the_order_of_their_numbers(tmp_path):
    (tmp_path / "bag").mkdir()
    for number, message in zip((2, 9, 10), recording(2), strict=True):
        part = write_bag(tmp_path / str(number), [message])
        storage_file(part).rename(tmp_path / "bag" / f"bag_{number}.mcap")
    found, losses = read(tmp_path / "bag")
    assert [message.time_ns % 10**4 for message in found] == [0, 5, 1005]
    assert "metadata.yaml is missing" in losses


def test_the_log_of_a_crashed_sqlite_recorder_is_read_and_left_alone(tmp_path):
    live = write_bag(tmp_path / "live", recording(2), "SQLITE3")
    with closing(sqlite3.connect(live / "live.db3")) as database:
        database.execute("PRAGMA journal_mode = WAL")
        with database:
            database.execute("INSERT INTO messages VALUES (9, 2, 5000000000, x'00010000')")
        crashed = shutil.copytree(live, tmp_path / "crashed")
    before = snapshot(crashed)
    assert read(crashed)[0][-1].time_ns == 5 * 10**9
    assert snapshot(crashed) == before


def test_a_newer_bag_is_refused(tmp_path):
    metadata = write_bag(tmp_path / "bag", recording(1)) / "metadata.yaml"
    metadata.write_text(metadata.read_text().replace("version: 9", "version: 10"))
    with pytest.raises(InputError, match="version 10; the newest that sra_ros reads is 9"):
        read(metadata)


def test_latching_is_read(tmp_path):
    with open_bag(write_bag(tmp_path / "bag", recording(1))) as bag:
        offers = {topic.name: topic.latched for topic in bag.topics}
    assert offers == {"/cam/raw/camera_info": True, "/cam/raw/image": False}
