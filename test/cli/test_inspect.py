import numpy as np
import pytest
from bag_helpers import recording, sra, wall, write_bag
from PIL import Image


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_simulated_frame_is_drawn_with_its_truth_and_a_pixel(tmp_path):
    assert sra("simulate", "sim", "--frames=2", "--width=64") == 0
    assert sra("inspect", "sim", "--frame", 1, "--pixel", 30, 33, "-o", "frame.svg") == 0
    drawn = (tmp_path / "frame.svg").read_text()
    for title in ("Infrared", "Uncorrected − corrected", "Confidence", "cm mean error"):
        assert title in drawn
    assert "Returns at pixel 30, 33" in drawn
    assert "above the floor" in drawn


def test_an_array_without_a_lens_is_drawn_and_no_picture_is_overwritten(tmp_path, caplog):
    np.save("v.npy", wall())
    (tmp_path / "inspect.png").write_text("mine")
    assert sra("inspect", "v.npy") == 0
    assert "Assuming a Kinect v2's field of view" in caplog.text
    assert (tmp_path / "inspect.png").read_text() == "mine"
    assert len(Image.open("inspect_2.png").convert("RGB").getcolors(10**6)) > 100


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
    ],
)
def test_a_refusal_names_its_cause(tmp_path, capsys, options, message):
    write_bag(tmp_path / "bag", [*recording(prefix="/left/"), *recording(prefix="/right/")])
    (tmp_path / "taken.png").touch()
    assert sra("inspect", "bag", *options.split()) == 1
    assert message in capsys.readouterr().err
