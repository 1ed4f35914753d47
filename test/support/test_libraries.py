"""Starting beside libraries and folders that get in the way."""

import os
import runpy
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
LIBRARY = "-c", "from sra_ros import Corrector"


def run_beside(folder, modules, *arguments):
    for name, source in modules.items():
        (folder / f"{name}.py").write_text(source)
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    options = {"env": os.environ | {"PYTHONPATH": path}, "capture_output": True, "text": True}
    return subprocess.run([sys.executable, *arguments], cwd=folder, **options)


def test_neither_an_old_coverage_nor_a_clone_beside_the_script_is_in_the_way(tmp_path):
    (tmp_path / "sra_ros").mkdir()
    script = "from sra_ros import Corrector; import coverage; print(coverage.types)"
    assert run_beside(tmp_path, {"coverage": "types = 'old'"}, "-c", script).stdout == "old\n"


def test_a_broken_library_is_not_hidden(tmp_path):
    done = run_beside(tmp_path, {"filelock": "raise AttributeError('no lock')"}, *LIBRARY)
    assert done.stderr.endswith("ImportError: Corrector cannot be imported: no lock\n")


@pytest.mark.parametrize(
    ("installed", "pins"),
    [
        ({}, []),
        ({"numpy": "1.21.5", "coverage": "6.2"}, ["numpy==1.22.*", "coverage>=7.6.1"]),
        ({"numpy": "2.2.0", "coverage": "7.4.4"}, ["numpy==2.2.0", "coverage>=7.6.1"]),
        ({"numpy": "1.26.4", "coverage": "7.10.0"}, ["numpy==1.26.4"]),
    ],
)
def test_pip_changes_no_more_of_the_system_than_numba_needs(installed, pins, monkeypatch, capsys):
    def version(package):
        if package not in installed:
            raise metadata.PackageNotFoundError(package)
        return installed[package]

    monkeypatch.setattr(metadata, "version", version)
    runpy.run_path(ROOT / "tools/system_pins.py")
    assert capsys.readouterr().out.split() == pins
