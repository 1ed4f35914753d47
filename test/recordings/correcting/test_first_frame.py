import re

import numpy as np
import pytest
from bag_helpers import image, info, sra, wall, write_bag
from raw_frames import planes_of

from sra_ros.recordings.channel_order import LAYOUTS, layout_named, spelt_out
from sra_ros.recordings.correcting.first_frame import better_order
from sra_ros.recordings.recording import open_camera
from sra_ros.recordings.source import Source

V = wall(1.5) * np.linspace(0.3, 1, 32)
STEPS = planes_of(V, 4, offset=900).reshape(3, 4, 24, 32)
PARTS = {"r": V.real, "i": V.imag, "a": abs(V), "p": np.angle(V), "d": np.angle(V, deg=True)}


def stored_as(layout):
    if layout == "steps-first":
        return STEPS.swapaxes(0, 1).reshape(12, 24, 32)
    if layout == "0-180-90-270":
        return STEPS[:, [0, 2, 1, 3]].reshape(12, 24, 32)
    letters = layout[:6].replace("p", "d") if layout.endswith("-deg") else layout
    return np.array([PARTS[it][letters[:n].count(it)] for n, it in enumerate(letters)])


def depth(source, *flags):
    path = source.with_name(f"out{len(list(source.parent.iterdir()))}")
    assert sra("correct", source, path, "--format=npy", "--intrinsics=32,32,16,12", *flags) == 0
    return np.load(path / "depth/image/000000.npy")


@pytest.mark.parametrize("layout", [spelt_out(name, 3) for name in LAYOUTS[1:]])
def test_the_warning_names_the_layout_that_gives_the_wall(tmp_path, caplog, layout):
    np.save(tmp_path / "v.npy", stored_as(layout))
    depth(tmp_path / "v.npy")
    assert re.findall("They would fit with (.*)", caplog.text) == [f"--layout {layout}"]
    caplog.clear()
    assert depth(tmp_path / "v.npy", "--layout", layout) == pytest.approx(1.5, abs=0.02)
    assert "would" not in caplog.text


@pytest.mark.parametrize("stacked", [False, True])
def test_a_bag_takes_a_layout_too_and_a_wrong_one_is_pointed_out(tmp_path, caplog, stacked):
    planes = stored_as("steps-first").astype("<i2")
    size = (12 * 24, 32, "16SC1", 64) if stacked else (24, 32, "16SC12", 32 * 24)
    frame = image(1, *size, (planes if stacked else planes.transpose(1, 2, 0)).tobytes())
    bag = write_bag(tmp_path / "in", [("/raw/camera_info", 1, info(1)), ("/raw/image", 2, frame)])
    depth(bag, "--layout=0-180-90-270")
    assert "They would fit with --layout steps-first" in caplog.text
    assert depth(bag, "--layout=steps-first") == pytest.approx(1.5, abs=0.02)


def test_the_warning_names_the_axes_that_give_the_wall(tmp_path, caplog):
    np.save(tmp_path / "v.npy", np.stack([V, V, V], -1))
    depth(tmp_path / "v.npy")
    assert "They would fit with --axes chwn" in caplog.text
    assert depth(tmp_path / "v.npy", "--axes=chwn") == pytest.approx(1.5, abs=0.02)


def test_a_strong_reflection_is_not_taken_for_another_layout(tmp_path, caplog):
    np.save(tmp_path / "v.npy", wall(echo=2.0))
    depth(tmp_path / "v.npy")
    assert "--layout" not in caplog.text


def test_no_table_is_built_for_frames_that_cannot_be_decoded(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("SRA_ROS_CACHE", str(tmp_path / "cache"))
    frame = image(1, 2, 2, "32FC4", 32, bytes(64))
    assert (
        sra("correct", write_bag(tmp_path / "in", [("/raw/image", 2, frame)]), tmp_path / "o") == 1
    )
    assert "check frequencies_hz" in capsys.readouterr().err
    assert not (tmp_path / "cache").exists()


@pytest.mark.parametrize("command", ["correct", "inspect"])
def test_the_summary_gives_the_valid_share_and_warns_of_ambiguity(tmp_path, capsys, command):
    v = 400 * np.exp(2j * np.pi * np.random.default_rng(0).random((3, 24, 32)))
    np.savez(tmp_path / "v.npz", v=v, K=info(0).k)
    output = ["-o"] * (command == "inspect") + [tmp_path / "out.png"]
    assert sra(command, tmp_path / "v.npz", *output) == 0
    summary = capsys.readouterr().out
    assert float(re.search(r"([\d.]+)% valid", summary)[1]) < 20
    assert "Warning: most of the lit pixels are ambiguous" in summary


def test_a_layout_may_be_spelt_for_any_number_of_frequencies():
    for layout in LAYOUTS:
        assert {layout_named(spelt_out(layout, n).upper()) for n in range(2, 6)} == {layout}
    assert [layout_named(text) for text in ("", "rrpp", "steps", "riiri")] == [None] * 4


@pytest.mark.parametrize(("z", "gap", "ratio"), [(0.7, 1.9, 0.35), (1.2, 4.7, 0.35)])
def test_a_pane_that_fills_the_frame_is_not_taken_for_another_layout(tmp_path, z, gap, ratio):
    np.save(tmp_path / "v.npy", wall(z) + ratio * wall(z + gap))
    with open_camera(Source(tmp_path / "v.npy")) as recording:
        assert better_order(recording) is None
