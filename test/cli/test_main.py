import os
import re
import subprocess
import sys

import numpy as np
import pytest
from bag_helpers import sra


def test_the_version_is_shown(capsys):
    assert sra("--version") == 0
    assert re.fullmatch(r"sra \d+\.\d+\.\d+\n", capsys.readouterr().out)


def test_a_closed_pipe_ends_a_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    command = [sys.executable, "-m", "sra_ros", "--help"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, env=environment)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize("command", ["correct", "inspect"])
def test_running_out_of_memory_is_one_line(command, monkeypatch, capsys):
    monkeypatch.setattr(f"sra_ros.cli.{command}.run", lambda _: np.empty(2**60, np.uint8))
    assert sra(command, "in", *["out"] * (command == "correct")) == 1
    assert re.fullmatch(r"sra: out of memory\. .*\n", capsys.readouterr().err)
