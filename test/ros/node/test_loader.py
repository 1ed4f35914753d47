"""The loader in this process, with real builds of small tables."""

import threading
from types import SimpleNamespace

import filelock
import pytest
from measurements import QUICK
from ros.dds import wait_until
from tables import shrink_tables

from sra_ros.core import table_cache
from sra_ros.core.table.table import Recipe
from sra_ros.pipeline.config import Config
from sra_ros.ros.node.loader import Loader


@pytest.fixture
def live(peer, warm, tmp_path, monkeypatch):
    """A serving loader. Each later build is noted in `begun`, and waits until `go` is set."""
    shrink_tables(monkeypatch, batches=1)
    monkeypatch.setenv("SRA_ROS_CACHE", str(tmp_path))
    state = SimpleNamespace(begun=[], built=[], go=threading.Event(), failures=[])
    state.config = Config.from_values({"frequencies_hz": QUICK})
    state.loader = loader = Loader(peer.session, lambda: None, state.failures.append)
    build = table_cache.build_table

    def held_build(recipe, is_wanted):
        state.begun.append(recipe.epsilon)
        state.go.wait()
        table = build(recipe, is_wanted)
        state.built.append(recipe.epsilon)
        return table

    def change(**changes):
        state.config = state.config.changed(changes)
        loader.change(state.config, changes)

    def settle():
        state.go.set()
        loader._thread.submit(str).result()  # after all that came before
        peer.wait(lambda: loader.state == "ready")
        assert not state.failures and loader.current.config == state.config

    state.change, state.settle = change, settle
    loader.change(state.config, {})
    peer.wait(lambda: loader.current)
    monkeypatch.setattr(table_cache, "build_table", held_build)
    yield state
    state.go.set()


def test_dragging_a_value_builds_one_table_at_a_time_and_finishes_only_the_last(live):
    values = [number / 100 for number in range(6, 26)]
    for epsilon in values:
        live.change(epsilon=epsilon)
        wait_until(lambda: live.begun)
    assert live.loader.state == "replacing"
    live.settle()
    assert (live.begun, live.built) == ([values[0], values[-1]], [values[-1]])


def test_a_threshold_applies_at_once_and_lets_the_build_go_on_even_without_a_cache(
    live, tmp_path, monkeypatch
):
    (tmp_path / "file").touch()
    monkeypatch.setenv("SRA_ROS_CACHE", str(tmp_path / "file"))
    live.change(epsilon=0.1)
    wait_until(lambda: live.begun)
    live.change(invalidation_threshold=0.5)
    assert live.loader.current.settings.invalidation_threshold == 0.5
    live.settle()
    assert live.begun == live.built == [0.1]


def test_going_back_stops_a_build_and_the_wait_for_another_processes_build(live, caplog):
    caplog.set_level("INFO")
    first = live.config.correction.epsilon
    awaited = Recipe.of(live.config.changed({"epsilon": 0.2}).correction)
    with filelock.FileLock(table_cache.cache_path(awaited).with_suffix(".lock")):
        for epsilon in (0.1, 0.2):
            live.change(epsilon=epsilon)
            wait_until(lambda e=epsilon: live.begun and (e == 0.1 or "waiting for" in caplog.text))
            live.change(epsilon=first)
            live.settle()
    assert (live.begun, live.built) == ([0.1], [])
