import subprocess
import sys

import pytest

from sra_ros.support.atomic import OutputError, check_destination, staged, write_new

KILLED = """
import os, pathlib, sys
from sra_ros.support.atomic import staged
with staged(pathlib.Path(sys.argv[1])) as hidden:
    hidden.write_text("half")
    os.kill(os.getpid(), 9)
"""


def test_the_folder_of_a_killed_run_goes_and_that_of_a_running_one_stays(tmp_path):
    with staged(tmp_path / "slow") as slow:
        slow.write_text("slow")
        subprocess.run([sys.executable, "-c", KILLED, tmp_path / "killed"])
        assert len(list(tmp_path.glob(".*.partial"))) == 2
        with staged(tmp_path / "quick") as quick:
            quick.write_text("quick")
    assert {it.name: it.read_text() for it in tmp_path.iterdir()} == {
        "slow": "slow",
        "quick": "quick",
    }


@pytest.mark.parametrize("make", ["touch", "mkdir"])
def test_a_file_that_appears_meanwhile_is_not_replaced(tmp_path, make):
    with pytest.raises(OutputError, match="cannot write"), staged(tmp_path / "out") as hidden:
        getattr(hidden, make)()
        (tmp_path / "out").write_text("mine")
    assert [it.read_text() for it in tmp_path.iterdir()] == ["mine"]


def test_two_writers_at_once_get_two_names(tmp_path):
    def write_late(hidden):
        write_new(None, tmp_path / "a.png", lambda other: other.write_text("early"))
        hidden.write_text("late")

    assert write_new(None, tmp_path / "a.png", write_late) == tmp_path / "a_2.png"
    assert [it.read_text() for it in sorted(tmp_path.iterdir())] == ["early", "late"]


@pytest.mark.parametrize("name", ["new/../mine.png", "dangling", "new/.."])
def test_a_taken_name_is_refused_however_it_is_spelt(tmp_path, name):
    (tmp_path / "mine.png").touch()
    (tmp_path / "dangling").symlink_to("nowhere")
    with pytest.raises(OutputError, match="already exists"):
        check_destination(tmp_path / name)
