"""Legal MCAP files that rosbag2 would not write, made and read back by the mcap library."""

import tracemalloc

import pytest
from bag_helpers import ROS1, ROS2, depth_of, read_bag, recording, sra
from hypothesis import given
from hypothesis import strategies as st
from mcap.reader import make_reader
from mcap.writer import CompressionType, IndexType, Writer

from sra_ros.recordings.bags.mcap_storage import McapStorage
from sra_ros.recordings.bags.reader import open_bag

FOREIGN = {
    "/log": ("foxglove.Log", "protobuf", b"\n\xa5\x02\xff\xfe", "protobuf"),
    "/notes": ("Note", "jsonschema", b'{"type":"object"}', "json"),
    "/idl": ("a/msg/B", "ros2idl", b"module a {};", "cdr"),
    "/free": None,
}


def write_mcap(path, store=ROS2, **options):
    with path.open("wb") as file:
        writer, channels = Writer(file, **options), {}
        writer.start("ros1" if store is ROS1 else "")
        writer.add_attachment(3, 4, "lens.yaml", "text/yaml", b"a: 1")
        writer.add_metadata("operator", {"run": "7"})
        for topic, about in FOREIGN.items():
            schema = writer.register_schema(*about[:3]) if about else 0
            key = writer.register_channel(topic, about[3] if about else "cbor", schema, {"by": "x"})
            writer.add_message(
                key, 9, b"\x28\xb5\x2f\xfd looks compressed"[topic == "/idl" :], 8, 5
            )
        for topic, time, message in recording(store=store):
            kind, version = message.__msgtype__, 1 if store is ROS1 else 2
            if topic not in channels:
                name = kind.replace("/msg/", "/") if store is ROS1 else kind
                text = store.generate_msgdef(kind, ros_version=version)[0].encode()
                schema = writer.register_schema(name, f"ros{version}msg", text)
                channels[topic] = writer.register_channel(
                    topic, ("ros1", "cdr")[version - 1], schema
                )
            serialise = store.serialize_ros1 if store is ROS1 else store.serialize_cdr
            writer.add_message(channels[topic], time, bytes(serialise(message, kind)), time - 1)
        writer.finish()
    return path


def contents(path):
    with path.open("rb") as file:
        reader = make_reader(file)
        messages = {
            (channel.topic, message.log_time): (
                schema and (schema.name, schema.encoding, schema.data),
                (channel.message_encoding, channel.metadata.get("by")),
                (message.publish_time, message.sequence, message.data),
            )
            for schema, channel, message in reader.iter_messages()
        }
        return messages, [*reader.iter_attachments(), *reader.iter_metadata()]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"compression": CompressionType.LZ4, "chunk_size": 100},
        {"repeat_schemas": False},
        {"repeat_channels": False},
        {"use_statistics": False, "use_summary_offsets": False},
        {"use_chunking": False},
        {"index_types": IndexType.CHUNK},
        {"index_types": IndexType.NONE},
    ],
    ids=str,
)
def test_everything_is_read_and_carried_over(tmp_path, capsys, options):
    assert sra("correct", write_mcap(tmp_path / "in.mcap", **options), tmp_path / "out.mcap") == 0
    assert "damaged" not in capsys.readouterr().out
    messages, extras = contents(write_mcap(tmp_path / "plain.mcap"))
    found, found_extras = contents(tmp_path / "out.mcap")
    assert {key: found.get(key) for key in messages} == messages
    assert found_extras[:-1] == extras
    assert sum(topic == "/cam/depth/image" for topic, _ in found) == 3


def test_ros1_messages_become_ros2s(tmp_path, monkeypatch):
    for topic in list(FOREIGN):
        monkeypatch.delitem(FOREIGN, topic)
    assert sra("correct", write_mcap(tmp_path / "in.mcap", ROS1), tmp_path / "out") == 0
    found = read_bag(tmp_path / "out")
    assert depth_of(found["/cam/depth/image"][2]) == pytest.approx(1.5, abs=0.02)
    assert found["/cam/raw/camera_info"][0].k[0] == 32


def test_sqlite_keeps_the_schemas_and_says_what_it_cannot_keep(tmp_path, caplog):
    assert sra("correct", write_mcap(tmp_path / "in.mcap"), tmp_path / "out.db3") == 0
    assert "no place for the attachment 'lens.yaml'; --format mcap keeps it" in caplog.text
    assert sra("correct", tmp_path / "out.db3", tmp_path / "back.mcap") == 0
    found = contents(tmp_path / "back.mcap")[0]
    for topic, about in FOREIGN.items():
        assert found[topic, 9][0] == (about and about[:3])


def test_the_summary_describes_channels_whose_own_chunk_is_lost(tmp_path):
    path = write_mcap(tmp_path / "in.mcap", compression=CompressionType.NONE, chunk_size=15_000)
    data = bytearray(path.read_bytes())
    data[data.index(b"/cam/raw/image")] = 0
    path.write_bytes(data)
    with open_bag(path) as bag:
        assert [message.time_ns % 10**4 for message in bag.messages()] == [1005, 2005]
    assert "its checksum is wrong" in " ".join(bag.losses)


def write_timed(path, messages, chunk_size):
    with path.open("wb") as file:
        writer = Writer(file, chunk_size=chunk_size)
        writer.start()
        keys = {topic: writer.register_channel(topic, "cbor", 0) for topic in ("/info", "/image")}
        for topic, time, data in messages:
            writer.add_message(keys[topic], time, data, time)
        writer.finish()
    return path


def test_memory_is_flat_though_every_chunk_has_a_message_of_the_same_old_time(tmp_path):
    frames, frame = 60, bytes(1 << 20)
    pairs = ([("/info", 1, b"K"), ("/image", 10 + number, frame)] for number in range(frames))
    path = write_timed(tmp_path / "in.mcap", (each for pair in pairs for each in pair), len(frame))
    tracemalloc.start()
    try:
        with open_bag(path) as bag:
            times = [message.time_ns for message in bag.messages()]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert times == [1] * frames + list(range(10, 10 + frames)) and not bag.losses
    assert peak < frames * len(frame) / 3


@given(st.lists(st.tuples(st.sampled_from(["/info", "/image"]), st.integers(1, 9)), min_size=1))
def test_overlapping_chunks_come_in_order_of_time(tmp_path_factory, logged):
    messages = [(topic, time, bytes([number % 256])) for number, (topic, time) in enumerate(logged)]
    path = write_timed(tmp_path_factory.mktemp("bag") / "in.mcap", messages, chunk_size=70)
    with open_bag(path) as bag:
        for topics in (bag.topics, bag.topics[:1]):
            names = {topic.name for topic in topics}
            found = [(each.topic.name, each.time_ns, each.data) for each in bag.messages(topics)]
            assert sorted(found) == sorted(it for it in messages if it[0] in names)
            assert found == sorted(found, key=lambda message: message[1])
        assert not bag.losses


def test_each_chunk_is_read_once_though_all_overlap(tmp_path, monkeypatch):
    times = [place * 30 + chunk for chunk in range(30) for place in range(10)]
    path = write_timed(tmp_path / "in.mcap", [("/image", it, bytes(200_000)) for it in times], 2e6)
    sizes, unpack = [], McapStorage._unpack
    monkeypatch.setattr(McapStorage, "_unpack", lambda *it: sizes.append(it[2]) or unpack(*it))
    with open_bag(path) as bag:
        assert [message.time_ns for message in bag.messages()] == sorted(times)
    assert len(sizes) == 30
