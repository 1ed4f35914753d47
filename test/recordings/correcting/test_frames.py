"""`read_frames`"""

import re
from pathlib import Path

import numpy as np
import pytest
from bag_helpers import SECOND, depth_of, image, read_bag, recording, sra, stamp_of, wall, write_bag
from bag_helpers import frame as message

from sra_ros import Reason, SraError, read_frames

MANUAL = Path(__file__).parents[3] / "docs/library.md"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_manuals_examples_run(capsys):
    assert sra("simulate", "room", "--frames=2", "--width=64", "--samples=8") == 0
    first, second = re.findall(r"```python\n(.+?)```", MANUAL.read_text("utf-8"), re.DOTALL)
    capsys.readouterr()
    exec(first, names := {})
    assert len(capsys.readouterr().out.splitlines()) == 2
    truth = depth_of(read_bag(Path("room"))["/truth/depth"][1])[names["frame"].valid]
    assert len(truth) > 2500 and np.median(np.abs(names["cloud"][:, 2] - truth)) < 0.03
    exec(second, {})
    assert second.endswith("# " + capsys.readouterr().out)


def test_a_kinects_packets_give_what_sra_correct_writes():
    assert sra("simulate", "in", "--frames=1", "--packets", "--samples=1") == 0
    assert sra("correct", "in", "out", "--topics=depth/image,points", "--max-range=2") == 0
    (frame,), written = read_frames(Path("in"), max_range=2), read_bag(Path("out"))
    assert frame.stamp_ns == stamp_of(written["/points"][0])
    assert frame.measurement.shape == (3, 424, 512)
    assert 0.2 < frame.valid.mean() < 0.9
    np.testing.assert_array_equal(frame.depth, depth_of(written["/depth/image"][0]))
    cloud = written["/points"][0].data.view("<f4").reshape(424, 512, 4)
    np.testing.assert_array_equal(frame.points, cloud[..., :3])


def test_frames_outlive_their_reader_and_changing_one_array_changes_no_other():
    np.save("v.npy", [wall(1.0), wall(2.0)])
    frames = list(read_frames("v.npy", intrinsics=[[32, 0, 16], [0, 32, 12], [0, 0, 1]]))
    for frame, z in zip(frames, (1, 2), strict=True):
        frame.measurement[:] = 0
        frame.depth[:] = 0
        np.testing.assert_allclose(frame.points[..., 2], z, atol=0.02)
        assert not frame.depth.any()


def test_without_a_lens_only_depth_and_points_are_refused():
    np.save("v.npy", wall())
    (frame,) = read_frames("v.npy")
    assert (frame.reason == Reason.VALID).all() and frame.confidence.min() > 0.9
    for name in ("depth", "points"):
        with pytest.raises(SraError, match="keyword intrinsics"):
            getattr(frame, name)


def test_a_curtain_gives_both_returns():
    np.save("v.npy", wall(1.0) + 2 * wall(2.2))
    (frame,) = read_frames("v.npy", intrinsics=(32, 32, 16, 12))
    found = [np.median(image) for image in (frame.depth, frame.second, frame.multipath)]
    assert found == pytest.approx([1.0, 2.2, 2 / 3], abs=0.04)


@pytest.mark.parametrize("is_stamped", [True, False])
def test_a_cut_in_a_bag_restarts_the_average(is_stamped):
    times, added = [SECOND, SECOND + 10**7, 5 * SECOND], [0, 2, 3]
    frames = [message(at * is_stamped, wall() + it) for at, it in zip(times, added, strict=True)]
    write_bag(Path("in"), [("/raw/image", *pair) for pair in zip(times, frames, strict=True)])
    found = [(it.measurement - wall()).real.mean() for it in read_frames("in", average_frames=9)]
    assert found == pytest.approx([0, 1, 3], abs=0.01)


def test_a_bad_frame_is_skipped_and_keeps_its_number(caplog):
    bad = "/cam/raw/image", SECOND + 500, image(SECOND, 2, 2, "rgb8", 6, bytes(12))
    write_bag(Path("in"), [*recording(2), bad])
    assert [frame.index for frame in read_frames("in")] == [0, 2]
    assert "a frame was skipped" in caplog.text
    with pytest.raises(SraError, match=r"(?s)no frame of bad.*rgb8"):
        list(read_frames(write_bag(Path("bad"), [bad])))


def test_keywords_overrule_the_cameras_section_of_a_parameter_file():
    write_bag(Path("in"), [*recording(1, "/left/"), *recording(1, "/right/")])
    Path("p.yaml").write_text("/left/sra:\n  ros__parameters:\n    max_range: 1.0\n")

    def sees(**keywords):
        return next(read_frames("in", params_file="p.yaml", **keywords)).valid.any()

    assert not sees(namespace="left")
    assert sees(namespace="right") and sees(namespace="/left", max_range=2)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"path": "absent"}, "absent"),
        ({"path": 3}, "path must be text"),
        ({"max_rang": 3}, "max_range"),
        ({"name_space": "cam"}, "namespace"),
        ({"max_range": -1}, "max_range"),
        ({"intrinsics": (1, 2)}, "intrinsics: needs two positive"),
        ({"layout": "upside down"}, "not a layout"),
        ({"params_file": "absent.yaml"}, "absent.yaml"),
        ({"calibration_path": "absent.yaml"}, "absent.yaml"),
    ],
)
def test_a_bad_argument_is_refused_before_the_loop(keywords, cause):
    write_bag(Path("in"), recording(1))
    with pytest.raises(SraError, match=cause):
        read_frames(**{"path": "in"} | keywords)
