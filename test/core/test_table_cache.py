"""The cache mends itself, and works when it cannot be written."""

import dataclasses
import os
import resource
import signal
import subprocess
import sys

import pytest
from bag_helpers import sra
from measurements import QUICK, path
from tables import shrink_tables

from sra_ros import Corrector
from sra_ros.core import table_cache
from sra_ros.core.settings import Settings
from sra_ros.core.table.file import read_table, write_table
from sra_ros.core.table.table import Recipe

QUICK_SRA = """
from sra_ros.core.table.posterior import fill
fill._MOST_BATCHES = 8
import sra_ros.__main__
"""
BUILD = [sys.executable, "-c", QUICK_SRA, "lut", "build", "--frequencies-hz", "20e6,100e6"]
BUILT = "built the look-up table"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    shrink_tables(monkeypatch, batches=1)
    monkeypatch.setenv("SRA_ROS_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def assert_corrects():
    result = Corrector(frequencies_hz=QUICK).correct(300 * path(2.0, QUICK))
    assert result.distance == pytest.approx(2, abs=0.02)


def start_build(**options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen(BUILD, **pipes, **options)


def test_a_table_is_built_once_and_shared_by_settings_that_do_not_change_it(cache, caplog):
    caplog.set_level("INFO")
    assert_corrects()
    other = Corrector(frequencies_hz=QUICK[::-1], noise_sigma=(5, 6), max_range=3, threads=2)
    other.correct(300 * path(2.0, QUICK[::-1]))
    assert caplog.text.count(BUILT) == 1
    assert len(list(cache.glob("*.lut"))) == 1


@pytest.mark.parametrize("fault", ["truncated", "stale"])
def test_a_bad_cached_table_is_rebuilt_the_same(cache, caplog, fault):
    assert_corrects()
    (file,) = cache.glob("*.lut")
    good = file.read_bytes()
    if fault == "stale":
        write_table(dataclasses.replace(read_table(file), revision=0), file)
    else:
        file.write_bytes(good[:5000])
    assert_corrects()
    assert fault in caplog.text
    assert file.read_bytes() == good


def test_the_tables_that_were_used_longest_ago_make_room(cache, monkeypatch):
    def used(epsilon):
        settings = Settings(frequencies_hz=QUICK, epsilon=epsilon)
        table_cache.load_table(settings)
        return table_cache.cache_path(Recipe.of(settings))

    first, second = used(0.05), used(0.06)
    mine = second.with_name("posterior-mine.lut")
    mine.write_bytes(second.read_bytes())
    for age, file in enumerate([mine, first, second]):
        os.utime(file, (age, age))
    monkeypatch.setattr(table_cache, "_MOST_CACHED_BYTES", 2.5 * first.stat().st_size)
    assert {used(0.05), used(0.07), mine} == set(cache.iterdir())


def test_a_cache_that_cannot_be_written_costs_only_a_warning(cache, caplog):
    cache.write_text("a file, which stops root too")
    assert_corrects()
    assert "set SRA_ROS_CACHE" in caplog.text


def test_a_disk_that_fills_leaves_no_part_of_a_table(cache):
    build = start_build(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9999, 9999)))
    output, _ = build.communicate()
    assert build.returncode == 1
    assert "cannot write the table" in output
    assert [file.suffix for file in cache.iterdir()] in ([], [".lock"])


def test_of_two_processes_only_one_builds(cache):
    builds = [start_build(), start_build()]
    outputs = [build.communicate()[0] for build in builds]
    assert [build.returncode for build in builds] == [0, 0]
    assert sum(BUILT in output for output in outputs) == 1


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_a_build_that_is_stopped_does_not_hinder_the_next(cache, number):
    build = start_build()
    assert "building" in build.stdout.readline()
    os.kill(build.pid, number)
    assert "Traceback" not in build.communicate()[0]
    assert not list(cache.glob("*.lut"))
    assert_corrects()


def test_info_says_when_the_cache_has_no_table(cache, capsys):
    assert sra("lut", "info") == 1
    assert "run sra lut build" in capsys.readouterr().err
