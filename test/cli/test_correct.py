import csv
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from bag_helpers import (
    CUSTOM,
    ROS1,
    SECOND,
    depth_of,
    frame,
    image,
    info,
    mood,
    read_bag,
    recording,
    snapshot,
    sra,
    stamp_of,
    storage_file,
    wall,
    write_bag,
    write_ros1_bag,
)
from PIL import Image
from rosbags.rosbag2 import Reader
from ruamel.yaml import YAML

from sra_ros.pipeline.config import Config
from sra_ros.pipeline.outputs import CLOUD_TOPICS, IMAGE_TOPICS
from sra_ros.pipeline.processor import Processor
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sim.camera import encode_packet, make_p0_response


@pytest.fixture
def bag(tmp_path):
    return write_bag(tmp_path / "in", recording())


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def contents(path):
    """topic -> all that a bag says about it."""
    with Reader(path) as reader:
        return {
            each.topic: (*each[2:7], [message[1:] for message in reader.messages([each])])
            for each in reader.connections
        }


@pytest.mark.parametrize(("storage", "suffix"), [("MCAP", ".mcap"), ("SQLITE3", ".db3")])
def test_every_output_is_the_pipelines_and_the_rest_is_carried_over(tmp_path, out, storage, suffix):
    messages = [*recording(echo=2.0), ("/mood", 2 * SECOND, mood(3))]
    source = write_bag(tmp_path / "in", messages, storage)
    before = snapshot(source)
    assert sra("correct", source, out) == 0

    assert snapshot(source) == before
    assert storage_file(out).suffix == suffix
    assert {name: contents(out)[name] for name in contents(source)} == contents(source)
    frame, camera = RawFrame.from_complex(wall(echo=2.0)), Camera(32, 24, 32, 32, 16, 12)
    expected, found = Processor(Config()).process(Capture(0, "", frame, camera)), read_bag(out)
    for topic, (read, encoding) in IMAGE_TOPICS.items():
        assert found["/cam/" + topic][2].encoding == encoding
        assert found["/cam/" + topic][2].data.tobytes() == read(expected).tobytes()
    for topic, read in CLOUD_TOPICS.items():
        cloud = found["/cam/" + topic][2]
        assert (cloud.height, cloud.width, cloud.row_step, cloud.is_dense) == (24, 32, 512, False)
        assert cloud.data.tobytes() == read(expected).tobytes()
    for topic in ("/cam/depth/image", "/cam/points", "/cam/depth/camera_info"):
        assert [each.header for each in found[topic]] == [
            each.header for each in found["/cam/raw/image"]
        ]
        assert [time for time, _ in contents(out)[topic][-1]] == [t for _, t, _ in messages[1:4]]


def test_a_wall_under_a_reflection_comes_out_flat(tmp_path, out):
    assert sra("correct", write_bag(tmp_path / "in", recording(1, echo=2.0)), out) == 0
    found = read_bag(out)
    assert np.mean(abs(depth_of(found["/cam/depth/image"][0]) - 1.5) < 0.03) > 0.97
    assert np.median(abs(depth_of(found["/cam/depth/uncorrected"][0]) - 1.5)) > 0.1


def test_each_camera_gets_its_own_section_of_the_parameter_file(tmp_path, out):
    messages = [*recording(1, "/", z=1.0), *recording(2, "/rig/far/", z=3.0, width=16)]
    source = write_bag(tmp_path / "in", messages)
    parameters = tmp_path / "sra.yaml"
    parameters.write_text(
        "/**: {ros__parameters: {max_range: 4}}\n/rig/far/sra: {ros__parameters: {max_range: 2}}"
    )
    assert sra("correct", source, out, "--params-file", parameters) == 0
    found = read_bag(out)
    assert depth_of(found["/depth/image"][0]) == pytest.approx(1.0, abs=0.02)
    assert np.isposinf(depth_of(found["/rig/far/depth/image"][1])).all()

    assert sra("correct", source, tmp_path / "one", "--namespace", "rig/far") == 0
    assert "/depth/image" not in read_bag(tmp_path / "one")


def test_raw_files_take_no_other_cameras_parameters(tmp_path, caplog):
    np.savez(tmp_path / "v.npz", v=wall(3.0), K=info(0).k)
    (tmp_path / "rear.yaml").write_text("/rear/sra: {ros__parameters: {max_range: 2}}")
    for name, flags, expected in (("a.npy", [], 3.0), ("b.npy", ["--node-name=/rear/sra"], np.inf)):
        arguments = (tmp_path / "v.npz", tmp_path / name, "--params-file", tmp_path / "rear.yaml")
        assert sra("correct", *arguments, *flags) == 0
        assert np.median(np.load(tmp_path / name)) == pytest.approx(expected, abs=0.02)
    assert caplog.text.count("Its sections are /rear/sra") == 1


def test_a_ros1_bag_becomes_a_ros2_bag(tmp_path, out):
    messages = [*recording(store=ROS1), ("/mood", 2 * SECOND, mood(3, ROS1))]
    assert sra("correct", write_ros1_bag(tmp_path / "old.bag", messages), out) == 0
    found = read_bag(out)
    assert depth_of(found["/cam/depth/image"][2]) == pytest.approx(1.5, abs=0.02)
    assert (found["/mood"][0].mood, stamp_of(found["/mood"][0])) == ("calm", 3)
    assert found["/cam/raw/camera_info"][0].k[0] == 32
    offers = contents(out)["/cam/raw/camera_info"][4].offered_qos_profiles
    assert [offer.durability.name for offer in offers] == ["TRANSIENT_LOCAL"]


def test_a_humble_bag_without_definitions_is_carried_over(tmp_path, out):
    source = write_bag(tmp_path / "in", [*recording(), ("/mood", 9, mood(3))], "SQLITE3", version=8)
    with closing(sqlite3.connect(source / "in.db3")) as database:
        database.executescript(
            "DROP TABLE message_definitions; UPDATE topics SET type_description_hash = '';"
        )
    assert sra("correct", source / "in.db3", out, "--format", "mcap") == 0
    kind, definition, digest, count, *_ = contents(out)["/mood"]
    assert (kind, definition.data, digest, count) == (CUSTOM, "", "", 1)
    assert "uint8[] data" in contents(out)["/cam/raw/image"][1].data


def test_qos_is_written_as_every_release_of_rosbag2_parses_it(bag, out):
    assert sra("correct", bag, out) == 0
    about = YAML(typ="safe").load((out / "metadata.yaml").read_text())[
        "rosbag2_bagfile_information"
    ]
    topics = [entry["topic_metadata"] for entry in about["topics_with_message_count"]]
    offers = {topic["name"]: topic["offered_qos_profiles"] for topic in topics}
    never = {"sec": 9223372036, "nsec": 854775807}
    assert about["version"] == 8
    assert YAML(typ="safe").load(offers["/cam/points"]) == [
        {"history": 1, "depth": 5, "reliability": 1, "durability": 2, "liveliness": 1}
        | {"deadline": never, "lifespan": never, "liveliness_lease_duration": never}
        | {"avoid_ros_namespace_conventions": False}
    ]


def test_tables_and_info_recorded_late_serve_the_frames_before_them(tmp_path, out):
    """The driver also restarts, with new tables that again come after their first frame."""
    v, messages = wall(2.0, 512, 424), []
    for start in (SECOND, 3 * SECOND):
        tables = make_p0_response(start)
        packet = image(start + 1, 4240, 704, "8UC1", 704, encode_packet(v, tables))
        messages += [
            ("/raw/image", start + 10, packet),
            (
                "/raw/p0_tables",
                start + 20,
                image(start, 1, len(tables), "8UC1", len(tables), tables),
            ),
            ("/raw/camera_info", start + 30, info(start, 512, 424)),
        ]
    assert sra("correct", write_bag(tmp_path / "in", messages), out, "--topics=depth/image") == 0
    depths = [np.nanmedian(depth_of(each)) for each in read_bag(out)["/depth/image"]]
    assert depths == pytest.approx([2.0, 2.0], abs=0.02)


def test_outputs_already_in_the_input_are_replaced(bag, out, tmp_path, caplog):
    assert sra("correct", bag, tmp_path / "first", "--max-range", "1") == 0
    assert sra("correct", tmp_path / "first", out) == 0
    depths = [np.median(depth_of(each)) for each in read_bag(out)["/cam/depth/image"]]
    assert depths == pytest.approx([1.5] * 3, abs=0.02)
    assert "the output replaces the input's /cam/depth/camera_info" in caplog.text


def test_png_numpy_and_ply_hold_the_same_depth(bag, tmp_path):
    for kind in ("png", "npy", "ply"):
        assert sra("correct", bag, tmp_path / kind, "--format", kind) == 0
    depth = np.load(tmp_path / "npy/cam/depth/image/000002.npy")
    assert depth == pytest.approx(1.5, abs=0.02)
    png = tmp_path / "png/cam/depth/image_raw/000002.png"
    assert png.read_bytes()[24] == 16
    assert np.asarray(Image.open(png)) == pytest.approx(1000 * depth, abs=0.51)
    header, body = (tmp_path / "ply/cam/points/000002.ply").read_bytes().split(b"end_header\n")
    assert b"element vertex 768\n" in header
    assert np.array_equal(np.frombuffer(body, "<f4")[2::4], depth.ravel())
    rows = list(csv.DictReader((tmp_path / "png/cam/frames.csv").read_text().splitlines()))
    assert (rows[2]["frame"], rows[2]["stamp_ns"], rows[2]["fx"]) == (
        "000002",
        "1000002000",
        "32.0",
    )


def test_raw_files_become_a_bag_that_stands_alone(tmp_path, out):
    np.savez(tmp_path / "two.npz", v=[wall(1.0), wall(2.0)], K=info(0).k)
    assert sra("correct", tmp_path / "two.npz", out, "--namespace", "/cam") == 0
    assert sra("correct", out, tmp_path / "again.db3") == 0
    depths = [
        depth_of(each).mean() for each in read_bag(tmp_path / "again.db3")["/cam/depth/image"]
    ]
    assert depths == pytest.approx([1.0, 2.0], abs=0.02)


def test_an_array_without_a_lens_asks_for_one(tmp_path, capsys):
    np.save(tmp_path / "v.npy", wall())
    command = ("correct", tmp_path / "v.npy", tmp_path / "depth.png")
    assert sra(*command) == 1
    assert "--intrinsics FX,FY,CX,CY" in capsys.readouterr().err
    assert sra(*command, "--intrinsics", "32,32,16,12") == 0
    assert np.asarray(Image.open(tmp_path / "depth.png"), int) == pytest.approx(1500, abs=20)


def test_names_that_mean_something_in_a_uri_work(bag, tmp_path):
    odd = tmp_path / "run #1? 100%25 é" / "take#2"
    assert sra("correct", bag, odd, "--format", "sqlite3") == 0
    assert sra("correct", odd, tmp_path / "again", "--format", "mcap") == 0
    assert sorted(path.name for path in odd.iterdir()) == ["metadata.yaml", "take#2.db3"]
    assert len(read_bag(tmp_path / "again")["/cam/points"]) == 3


def test_a_topic_name_cannot_lead_out_of_the_folder(tmp_path, out):
    messages = [("/../../raw/camera_info", 1, info(1)), ("/../../raw/image", 2, frame(2, wall()))]
    assert sra("correct", write_bag(tmp_path / "in", messages), out, "--format", "png") == 0
    assert list(tmp_path.rglob("*.png")) == [out / "__/__/depth/image_raw/000000.png"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("in in", "in already exists and is never overwritten"),
        ("in in/out", "is inside the input"),
        ("nowhere out", "nowhere does not exist"),
        ("in out.bag", "ROS 1 bags are read but not written"),
        ("in o.npz", ".npz files are not written. Name a folder, or one file ending in .mcap"),
        ("in o.PCD --format ply", ".PCD files are not written"),
        ("in out.png", "can hold only one topic of one frame"),
        ("in out.mcap --format ply", "contradicts --format ply"),
        ("in out --topics point", "point is not an output that a bag can hold; choose from"),
        ("in out --namespace left", "its image topics are: /cam/raw/image"),
        ("in out --frequencies-hz 80,16,120", "megahertz"),
        ("in out --intrinsics 0,0,1,1", "two positive focal lengths"),
    ],
)
def test_a_refusal_names_its_cause_and_leaves_nothing(
    bag, tmp_path, monkeypatch, capsys, arguments, message
):
    monkeypatch.chdir(tmp_path)
    before = snapshot(bag)
    assert sra("correct", *arguments.split()) in (1, 2)
    assert message in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [bag]
    assert snapshot(bag) == before
