import subprocess
import sys

import pytest

from sra_ros.recordings.kinds import KINECT_FILE_BYTES, is_raw_input, is_rosbag2, visible_files
from sra_ros.sensors.kinect2.facts import HEIGHT, PACKET_BYTES, WIDTH


@pytest.mark.parametrize(
    ("names", "metadata", "raw", "rosbag2"),
    [
        ("a.npy", None, True, False),
        ("a.MAT", "camera: opt8241", True, False),
        ("K.npy", "rosbag2_bagfile_information: {}", False, True),
        ("K.npy bag_0.mcap", "", False, True),
        ("old.bag K.npy", None, False, False),
        ("old.bag ._a.npy", None, False, False),
    ],
)
def test_a_folder_is_told_by_what_it_holds(tmp_path, names, metadata, raw, rosbag2):
    for name in names.split():
        (tmp_path / name).touch()
    if metadata is not None:
        (tmp_path / "metadata.yaml").write_text(metadata)
    assert (is_raw_input(tmp_path), is_rosbag2(tmp_path)) == (raw, rosbag2)


def test_files_come_in_natural_order(tmp_path):
    names = ["a.npy", "a2.npy", "a010.npy", "a11.npy", "b1_2.npy", "b1_10.npy", "long_name_1.npy"]
    for name in [*names, ".hidden"]:
        (tmp_path / name).touch()
    assert [path.name for path in visible_files(tmp_path)] == names


def test_the_sizes_are_the_kinects_yet_numpy_is_not_loaded():
    assert KINECT_FILE_BYTES == (PACKET_BYTES, 9 * HEIGHT * WIDTH * 4)
    script = "import sys, sra_ros.recordings.kinds; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
