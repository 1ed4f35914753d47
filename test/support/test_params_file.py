from pathlib import Path

import pytest

from sra_ros.pipeline.config import SPECS, Config
from sra_ros.support import params_file
from sra_ros.support.errors import SettingError


def read_params_file(path, *names, **named):
    return params_file.read_params_file(path, SPECS, *names, **named)


def read_node_parameters(path, name):
    return params_file.read_node_parameters(path, SPECS, name)


@pytest.fixture
def write(tmp_path):
    def write_file(*parts):
        path = tmp_path / "params.yaml"
        path.write_text("\n".join(parts))
        return path

    return write_file


def section(name, values):
    return f"'{name}':\n  ros__parameters: {{{values}}}"


def test_files_of_release_0_1_still_open():
    values = read_params_file(Path(__file__).with_name("params_0.1.yaml"))
    expected = {
        "frequencies_hz": (16e6, 80e6, 120e6),
        "method": "paper",
        "lut_path": "/data/kinect.lut",
        "epsilon": 0.04,
        "invalidation_threshold": 0.8,
        "noise_sigma": (1, 0.8, 1.6),
        "shot_noise": 0.01,
        "min_range": 0.3,
        "max_range": 5,
        "use_neighbors": False,
        "threads": 2,
        "samples_per_frequency": 4,
        "invert_phase": True,
        "saturation_level": 4095,
        "emitter_offset": -0.02,
        "calibration_path": "/data/camera.yaml",
    }
    assert expected.items() <= Config.from_values(values).values().items()


@pytest.mark.parametrize(
    "text",
    [
        "max_range: 3",
        "max_range: '3.0'\nuse_sim_time: true\nqos_overrides: {/points: {publisher: {depth: 1}}}",
        "ros__parameters:\n  max_range: 3",
        "cam:\n  sra:\n    ros__parameters:\n      max_range: 3",
        *(
            section(name, "max_range: 3")
            for name in ("/**", "**", "sra", "/cam/sra", "/**/sra", "/*/sra")
        ),
    ],
)
def test_ways_to_address_the_node(write, text):
    assert read_params_file(write(text)) == {"max_range": 3}
    assert read_params_file(write(text), namespace="/cam") == {"max_range": 3}


@pytest.mark.parametrize("text", ["", "# max_range: 3", "/**:\n  ros__parameters:\n", "/**:"])
def test_a_file_with_everything_commented_out(write, text):
    assert read_params_file(write(text)) == {}


@pytest.mark.parametrize(
    ("sections", "expected", "warned_of"),
    [
        ({"laser_filter": "max_range: 2"}, {}, "/laser_filter"),
        ({"/rear/sra": "max_range: 2"}, {}, "/rear/sra"),
        ({"sra_node": "max_range: 6", "/**": "use_sim_time: true"}, {}, "/sra_node"),
        ({"tof": "noise_sigma: 3", "/**": "max_range: 3"}, {"max_range": 3}, None),
        ({"laser": "max_range: 30, port: a", "/**": "max_range: 3"}, {"max_range": 3}, None),
        ({"/rear/sra": "max_range: 2", "/front/sra": "max_range: 3"}, {"max_range": 3}, None),
        ({"/front/**": "max_range: 3"}, {"max_range": 3}, None),
        ({"sra": "max_range: 3", "laser": "max_range: 30"}, {"max_range": 3}, None),
    ],
)
def test_the_node_and_the_commands_pass_over_the_same_sections(
    write, caplog, sections, expected, warned_of
):
    path = write(*(section(*item) for item in sections.items()))
    assert read_params_file(path, namespace="/front") == expected
    assert read_node_parameters(path, "/front/sra") | {"use_sim_time": True} == expected | {
        "use_sim_time": True
    }
    warning = f"no setting for the node /front/sra. Its sections are {warned_of}"
    assert [warning in message for message in caplog.messages] == [True, True] * bool(warned_of)


def test_a_renamed_node_is_named_and_never_guessed(write, caplog):
    path = write(section("/cam/tof", "noise_sigma: 3"))
    assert read_params_file(path) == {}
    assert "Its sections are /cam/tof" in caplog.text
    for name, namespace in (("tof", "/cam"), ("tof", None), ("/cam/tof", "/other")):
        assert read_params_file(path, name, namespace) == {"noise_sigma": (3,)}


def test_several_cameras(write):
    cameras = section("/left/sra", "max_range: 3"), section("/right/*", "max_range: 4")
    path = write(section("/**", "min_range: 1, max_range: 2"), *cameras)
    for namespace, expected in (("/left", 3), ("right/", 4), ("/rear", 2), ("", 2)):
        values = read_params_file(path, namespace=namespace)
        assert (values["min_range"], values["max_range"]) == (1, expected)
        assert read_node_parameters(path, f"{namespace}/sra") == values
    assert read_params_file(path)["max_range"] == 2
    assert read_params_file(write(cameras[1])) == {}
    with pytest.raises(SettingError, match=r"our nodes \(/left/sra, /right/sra\).*--node-name"):
        read_params_file(write(cameras[0], section("/right/sra", "max_range: 4")))


def test_a_bare_name_serves_a_namespace_that_has_no_section(write):
    path = write(section("/left/sra", "min_range: 1"), section("sra", "max_range: 3"))
    assert read_node_parameters(path, "/right/sra") == {"max_range": 3}
    assert read_params_file(path, namespace="/right") == {"max_range": 3}
    assert read_node_parameters(path, "/left/sra") == {"min_range": 1}


def test_later_sections_win(write):
    path = write(section("sra", "max_range: 3"), section("/**", "max_range: 2"))
    assert read_params_file(path) == {"max_range": 2}


def test_a_node_keeps_ros_parameters_and_survives_a_file_for_others(write, caplog):
    path = write(section("sra", "use_sim_time: true, qos_overrides: {/points: {depth: 1}}"))
    expected = {"use_sim_time": True, "qos_overrides./points.depth": 1}
    assert read_node_parameters(path, "/sra") == expected
    assert read_node_parameters(path, "/other") == {}
    assert "no setting for the node /other. Its sections are /sra" in caplog.text


def test_names_shared_with_other_nodes_only_get_a_warning(write, caplog):
    path = write(section("/**", "robot_name: r2, min_angle: 1, frequency: 2, max_range: 3"))
    assert read_params_file(path) == {"max_range": 3}
    assert "'robot_name' is none of our settings" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (section("/**", "max_rnage: 3"), "'max_rnage'; did you mean max_range"),
        (section("/**", "use_neighbours: false"), "did you mean use_neighbors"),
        (section("/**", "frequencies: [1e7, 2e7]"), "did you mean frequencies_hz"),
        (section("/**", "Max-Range: 3"), "did you mean max_range"),
        (section("sra", "sigma: 3"), "did you mean noise_sigma"),
        ("use_simtime: true", "did you mean use_sim_time"),
        ("frequencies_hz: [80, 16, 120]", "looks like megahertz"),
        ("max_range: 4,5", "max_range must be a number"),
        ("max_range:", "max_range must be a number"),
        ("max_range:3", "expected lines of `name: value`"),
        ("- max_range: 3", "expected lines of `name: value`"),
        ("sra:\n  max_range: 3", "max_range must be indented under a node's `ros__parameters:`"),
        ("sra:\n  ros__parameters:\n  max_range: 3", "max_range must be indented under"),
        ("sra:\n  ros_parameters:\n    max_range: 3", "under a node's `ros__parameters:`"),
        ("sra:\n  ros__parameters: [1]", "ros__parameters of /sra must hold lines"),
    ],
)
def test_mistakes_are_named(write, text, cause):
    with pytest.raises(SettingError, match=rf"params\.yaml: .*{cause}"):
        read_params_file(write(text))


def test_paths_start_at_home_or_the_working_directory(write, tmp_path, monkeypatch):
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    monkeypatch.setenv("HOME", "/home/robot")
    assert read_params_file(write("lut_path: ~/a.lut", "calibration_path: camera.yaml")) == {
        "lut_path": "/home/robot/a.lut",
        "calibration_path": f"{tmp_path}/elsewhere/camera.yaml",
    }
