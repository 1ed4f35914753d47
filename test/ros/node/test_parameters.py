"""Parameters as people type them, at the start and with `ros2 param set`."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from rcl_interfaces.srv import DescribeParameters
from ros.rig import FREQUENCIES, SMALL, wall

from sra_ros.core.settings import Settings
from sra_ros.core.table.table import Recipe
from sra_ros.core.table_cache import cache_path
from sra_ros.pipeline.config import SPECS, Config
from sra_ros.pipeline.processor import Processor
from sra_ros.ros.node.parameters import Arguments
from sra_ros.sensors.calibration.camera_errors import Calibration
from sra_ros.sensors.calibration.file import save_calibration
from sra_ros.support.cache import cache_directory
from sra_ros.support.errors import SettingError

TWO, OTHER_TWO = (16e6, 80e6), (20e6, 100e6)


def is_wall(depth, z=1.5):
    return depth.shape == (SMALL.height, SMALL.width) and np.abs(depth - z).max() < 0.02


@pytest.fixture
def restored(rig):
    """The shared node, whose parameters the test may change."""
    before = {name: rig.get(name) for name in ("max_range", "frequencies_hz", "noise_sigma")}
    yield rig
    for name, value in before.items():
        assert rig.set(name, value if isinstance(value, float) else list(value)) is None


def test_every_parameter_has_a_description_and_its_range(rig):
    reply = rig.call(DescribeParameters, "describe_parameters", names=list(SPECS))
    for spec, descriptor in zip(SPECS.values(), reply.descriptors, strict=True):
        assert descriptor.description == spec.description
        assert descriptor.additional_constraints == spec.accepts
        ranges = [*descriptor.floating_point_range, *descriptor.integer_range]
        bounds = [(item.from_value, item.to_value) for item in ranges]
        assert bounds == ([spec.bounds] if spec.bounds else [])


def test_a_change_takes_effect_on_the_next_frame(restored):
    assert is_wall(restored.depth(wall()))
    assert restored.set("max_range", 1) is None
    assert np.isposinf(restored.next_depth(wall())).all()
    assert restored.set("max_range", "4e0") is None
    assert is_wall(restored.next_depth(wall()))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("frequencies_hz", ["80e6", "16e6", "120e6"]),
        ("frequencies_hz", [80_000_000, 16_000_000, 120_000_000]),
        ("frequencies_hz", "[80e6, 16e6, 120e6]"),
        ("noise_sigma", 2),
        ("noise_sigma", [2, 2, 2]),
    ],
)
def test_a_value_may_come_in_any_type(restored, name, value):
    assert restored.set(name, value) is None
    assert is_wall(restored.depth(wall()))


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("frequencies_hz", [80, 16, 120], "megahertz"),
        ("max_range", 0.1, "must be below max_range"),
        ("max_range", 30, "18.7"),
        ("max_range", "far", "must be a number"),
        ("max_range", None, "cannot be deleted"),
        ("invalidation_threshold", 90.0, "out of range"),
        ("method", "best", "one of posterior, paper"),
        ("lut_path", "~/no-such.lut", "no-such.lut"),
        ("calibration_path", "no-such.yaml", "no-such.yaml"),
        ("max_rnage", 5.0, "did you mean max_range"),
    ],
)
def test_a_refused_value_names_its_cause_and_changes_nothing(rig, name, value, cause):
    before, depth = rig.get(name), rig.depth(wall())
    assert cause in rig.set(name, value)
    assert rig.get(name) == before
    np.testing.assert_array_equal(rig.next_depth(wall()), depth)


@pytest.mark.parametrize("name", [name for name, spec in SPECS.items() if spec.is_path])
def test_a_named_pipe_is_refused_and_frames_go_on(rig, tmp_path, name):
    os.mkfifo(tmp_path / "pipe")
    assert re.search("not a (regular )?file", rig.set(name, str(tmp_path / "pipe")))
    assert is_wall(rig.depth(wall()))


@pytest.mark.parametrize("name", ["calibration_path", "lut_path"])
def test_a_file_is_read_only_when_its_path_is_set(restored, tmp_path, name):
    path = tmp_path / "file"
    if name == "lut_path":
        path.symlink_to(cache_path(Recipe.of(Settings())))
    else:
        save_calibration(Calibration(tuple(sorted(FREQUENCIES))), path)
    try:
        assert restored.set(name, str(path)) is None
        path.unlink()
        assert restored.set("max_range", 1.0) is None
        assert np.isposinf(restored.depth(wall())).all()
        assert str(path) in restored.set(name, str(path))
    finally:
        assert restored.set(name, "") is None


def test_the_old_table_serves_until_the_new_one_is_ready(new_rig, withheld_table):
    # Built here, so that no wait for the node includes a build.
    for frequencies in (TWO, OTHER_TWO):
        settings = Settings(frequencies_hz=frequencies)
        Processor(Config(settings)).warm_up()
        built = cache_path(Recipe.of(settings))
        Path(withheld_table.env["SRA_ROS_CACHE"], built.name).symlink_to(built)
    rig = new_rig("-p", "frequencies_hz:=[16e6, 80e6]", env=withheld_table.env)
    frame = wall(frequencies=TWO)
    assert is_wall(rig.start_driver().depth(frame))

    assert rig.set("frequencies_hz", [80e6, 16e6, 120e6]) is None
    assert is_wall(rig.next_depth(frame))
    assert rig.set("max_range", 1.0) is None
    assert np.isposinf(rig.next_depth(frame)).all()
    rig.status(lambda _, values: values["table"] == "replacing")

    assert rig.set("max_range", 4.5) is None
    assert rig.set("frequencies_hz", list(OTHER_TWO)) is None
    rig.status(lambda _, values: values["table"] == "ready")
    assert is_wall(rig.next_depth(wall(frequencies=OTHER_TWO)))
    assert rig.node.stop() == 0
    assert "Traceback" not in rig.node.output


def test_a_file_as_people_write_it_reaches_a_node_in_a_namespace(new_rig, tmp_path):
    (tmp_path / "robot.yaml").write_text(
        "/**:\n  ros__parameters: {use_sim_time: true, wheel_base: 0.3}\n"
        "sra:\n  ros__parameters:\n"
        "    frequencies_hz: [80e6, 16000000, 1.2e+8]\n"
        "    noise_sigma: [2, 2.0, 2]\n"
        "    max_range: 3\n    min_range: 1\n"
        "    qos_overrides:\n"
        "      points: {publisher: {reliability: best_effort, lifespan: 2000000000}}\n"
        "      raw/image: {subscription: {deadline: 9223372036854775807, depth: 7}}\n"
        "      raw/p0_tables: {subscription: {reliability: BEST_EFFORT}}\n"
        "      /pionts: {publisher: {depth: 1}}\n",
        encoding="utf-8-sig",
        newline="\r\n",
    )
    arguments = ("--params-file", "~/robot.yaml", "-p", "max_range:=2", "--")
    rig = new_rig(*arguments, env={"HOME": str(tmp_path), "SRA_ROS_CACHE": str(cache_directory())})
    assert [rig.get(name) for name in ("min_range", "max_range", "use_sim_time")] == [1, 2, True]
    # No /clock ever comes, yet frames and diagnostics flow.
    assert is_wall(rig.start_driver().depth(wall()))
    assert np.isposinf(rig.next_depth(wall(z=2.5))).all()
    rig.status(lambda _, values: values["frames published"] != "0")

    graph, home = rig.peer.node, rig.peer.namespace
    (clouds,) = graph.get_publishers_info_by_topic(f"{home}/points")
    (tables,) = graph.get_subscriptions_info_by_topic(f"{home}/raw/p0_tables")
    assert clouds.qos_profile.reliability.name == "BEST_EFFORT"
    assert clouds.qos_profile.lifespan.nanoseconds == 2 * 10**9
    assert tables.qos_profile.reliability.name == "BEST_EFFORT"
    assert tables.qos_profile.durability.name == "TRANSIENT_LOCAL"  # still follows the driver
    assert rig.get("qos_overrides.points.publisher.reliability") == "best_effort"
    assert rig.node.output.count("qos_overrides names a publisher of /pionts") == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["-p", "max_rang:=5"], "did you mean max_range"),
        (["-p", "qos_overrides./points.publisher.reliability:=fast"], "one of reliable, best_"),
        (["-r", "__ns:=no slash"], "ROS did not start"),
    ],
)
def test_a_bad_start_ends_with_its_cause(sra, arguments, cause):
    node = sra("node", "--ros-args", *arguments)
    assert node.wait() == 1
    assert cause in node.output
    assert "Traceback" not in node.output


def test_assignments_follow_the_rules_of_ros(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = "-p epsilon:=0.1 -r a:=b --param sra:epsilon:=0.2 -p other:epsilon:=0.3"
    arguments = Arguments.split([*words.split(), "-p", "lut_path:='my.lut'"])
    assert arguments.for_ros == ("-r", "a:=b")
    assert arguments.values("/cam/sra") == {"epsilon": 0.2, "lut_path": str(tmp_path / "my.lut")}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["-p"], "name:=value"),
        (["-p", "max_range=5"], "name:=value"),
        (["-p", "frequencies_hz:=[80, 16, 120]"], "megahertz"),
        (["--params-file", "absent.yaml"], "absent.yaml"),
    ],
)
def test_a_bad_argument_is_refused_with_its_cause(words, cause):
    with pytest.raises(SettingError, match=cause):
        Arguments.split(words).values("/sra")
