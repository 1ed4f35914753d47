import re
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from bag_helpers import recording, sra, wall, write_bag
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from sra_ros import read_frames
from sra_ros.cli import inspect
from sra_ros.sim.scenes import ROOMS


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def figures(monkeypatch):
    saved = []
    monkeypatch.setattr(
        Figure, "savefig", lambda figure, path: saved.append(figure) or path.touch()
    )
    return saved


def texts(figure):
    return "\n".join(each.get_text() for each in figure.findobj(Text))


def test_a_simulated_frame_is_drawn_with_its_truth_and_a_pixel(tmp_path):
    assert sra("simulate", "sim", "--frames=2", "--width=64", "--samples=16") == 0
    assert sra("inspect", "sim", "--frame", 1, "--pixel", 30, 33, "-o", "frame.svg") == 0
    drawn = (tmp_path / "frame.svg").read_text()
    for title in (
        "Infrared",
        "Uncorrected − corrected",
        "Multipath",
        "Second return",
        "cm mean error",
    ):
        assert title in drawn
    assert "Returns at pixel 30, 33" in drawn
    assert "above the floor" in drawn


def test_the_cameras_pose_over_the_floor_is_printed(figures, capsys):
    assert sra("simulate", "sim", "--frames=1", "--width=256", "--samples=8") == 0
    assert sra("inspect", "sim", "--binning=2") == 0
    assert "cm mean error" in texts(figures[0])
    pose = re.search(r"height (\S+) m, camera pitch (\S+)°", capsys.readouterr().out)
    camera = ROOMS["glossy_floor"].camera
    assert float(pose[1]) == pytest.approx(camera.position[2], abs=0.03)
    assert float(pose[2]) == pytest.approx(camera.pitch, abs=1.5)


def test_every_pixel_is_accounted_for_and_the_advice_helps(figures, capsys):
    np.save("v.npy", np.concatenate([wall(), wall(6.0), wall() * np.nan, wall() / 400], axis=2))

    def shares(*options):
        assert sra("inspect", "v.npy", *options) == 0
        lines = re.findall(r"^  <?([\d.]+)% ([a-z ]+)(.*)", capsys.readouterr().out, re.MULTILINE)
        assert sum(float(share) for share, _, _ in lines) == pytest.approx(100, abs=0.5)
        return {name: (float(share), advice) for share, name, advice in lines}

    found = shares()
    assert "max_range" in found["too far"][1] and "average_frames" in found["dark"][1]
    drawn = texts(figures[0])
    assert all(f"{share:.1f}% {name}" in drawn for name, (share, _) in found.items())
    assert shares("--max-range=9")["valid"][0] > found["valid"][0] + 20


def test_the_frames_before_are_averaged_in_as_in_a_whole_run(monkeypatch):
    drawn = []
    monkeypatch.setattr(
        inspect, "draw_frame", lambda *given: drawn.append(given) or given[1].touch()
    )
    np.save("v.npy", [wall() + added for added in (-2, -2, -2, 0, 1, 2, 0)])
    assert sra("inspect", "v.npy", "--frame=5", "--average-frames=3") == 0
    whole = list(read_frames("v.npy", average_frames=3))[5].measurement
    np.testing.assert_array_equal(drawn[0][0].measurement, whole)
    assert (whole - wall()).real.mean() < 1


def test_the_side_view_stands_on_the_floor_that_is_printed(figures, capsys):
    assert sra("simulate", "sim", "--frames=1", "--width=128", "--samples=8", "--room=rolled") == 0
    assert sra("inspect", "sim") == 0
    height = float(re.search(r"height (\S+) m", capsys.readouterr().out)[1])
    (side,) = (axes for axes in figures[0].axes if axes.get_xlabel() == "ahead, m")
    (camera,) = (line for line in side.lines if line.get_label() == "camera")
    assert camera.get_ydata()[0] == pytest.approx(height, abs=0.001)
    ahead, up = np.asarray(side.collections[0].get_offsets()).T
    assert np.median(up[ahead < 2]) == pytest.approx(0, abs=0.03)
    assert ahead.max() > 0.8 * np.ptp(side.get_xlim())


@pytest.mark.parametrize("size", [(32, 24), (16, 60)])
def test_no_two_labels_collide(figures, size):
    np.save("v.npy", wall(1.0, *size, echo=2.0) * np.linspace(0, 3, size[0]))
    assert sra("inspect", "v.npy", "--pixel", 9, 9) == 0
    FigureCanvasAgg(figure := figures[0]).draw()
    labels = [*figure.legends, *(axes._left_title for axes in figure.axes)]
    for axes in figure.axes:
        low, high = axes.get_xlim()
        ticks = (it for it in axes.get_xticklabels() if low <= it.get_position()[0] <= high)
        labels += [*ticks, axes.xaxis.label] * axes.axison
    boxes = [(it, it.get_window_extent()) for it in labels if it.get_window_extent().width]
    assert len(boxes) > 40
    assert [(a, b) for (a, box), (b, other) in combinations(boxes, 2) if box.overlaps(other)] == []


def test_an_array_without_a_lens_is_drawn_and_no_picture_is_overwritten(tmp_path, caplog):
    np.save("v.npy", wall())
    (tmp_path / "inspect.png").write_text("mine")
    assert sra("inspect", "v.npy") == 0
    assert "Assuming a Kinect v2's field of view" in caplog.text
    assert (tmp_path / "inspect.png").read_text() == "mine"
    assert len(Image.open("inspect_2.png").convert("RGB").getcolors(10**6)) > 100


def test_a_picture_that_appears_meanwhile_is_not_replaced(monkeypatch):
    def draw(_, path, *rest):
        Path(taken).write_text("theirs")
        path.write_text("ours")

    monkeypatch.setattr(inspect, "draw_frame", draw)
    np.save("v.npy", wall())
    for taken, options, status in (("inspect.png", [], 0), ("named.png", ["-o", "named.png"], 1)):
        assert sra("inspect", "v.npy", *options) == status
        assert Path(taken).read_text() == "theirs"
    assert Path("inspect_2.png").read_text() == "ours"


@pytest.mark.parametrize(("value", "reason"), [(0, "dark"), (np.nan, "no data")])
def test_a_frame_without_any_depth_is_still_drawn(tmp_path, value, reason):
    np.save("v.npy", np.full((3, 8, 8), value, np.complex64))
    assert sra("inspect", "v.npy", "--pixel", 1, 2, "-o", "frame.svg") == 0
    assert f"1, 2: {reason}" in (tmp_path / "frame.svg").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "choose one with --namespace: /left, /right"),
        ("--namespace left --frame 3", "there is no frame 3: the frames of bag are 0 to 2"),
        ("--namespace left --pixel 32 0", "outside the frame of 32 × 24"),
        ("-o frame.txt", "must end in .png"),
        ("-o taken.png", "taken.png already exists"),
        ("-o new/../taken.png", "taken.png already exists"),
        ("-o bag/frame.png", "is inside the input"),
    ],
)
def test_a_refusal_names_its_cause(tmp_path, capsys, options, message):
    write_bag(tmp_path / "bag", [*recording(prefix="/left/"), *recording(prefix="/right/")])
    (tmp_path / "taken.png").touch()
    assert sra("inspect", "bag", *options.split()) == 1
    assert message in capsys.readouterr().err
