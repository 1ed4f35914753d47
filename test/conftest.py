"""Kernels are imported only once their cache is set, and so not at the top."""

import hashlib
import os
import shutil
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import filelock
import pytest
from hypothesis import settings

from sra_ros.support.cache import cache_directory

# Before NumPy loads. Its idle threads spin, on the cores that the other workers need.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


def pytest_configure(config):
    """Tables are kept apart from the user's, and only until the code that fills them changes."""
    if is_worker(config):
        return
    if hasattr(config, "cache"):
        home = config.cache.mkdir("sra_ros")
    else:
        home = Path(tempfile.mkdtemp())
        config.add_cleanup(lambda: shutil.rmtree(home))
    # Machine code stays where it is, whichever folder a test gives its tables.
    os.environ.setdefault("NUMBA_CACHE_DIR", str(cache_directory()))
    import_module("sra_ros.core.table.build")
    files = sorted(each.__file__ for name, each in sys.modules.items() if "sra_ros." in name)
    key = hashlib.sha256(b"".join(Path(file).read_bytes() for file in files)).hexdigest()
    tables = home / f"tables-{key[:12]}"
    for outdated in set(home.glob("tables-*")) - {tables}:
        shutil.rmtree(outdated)
    os.environ["SRA_ROS_CACHE"] = str(tables)


def pytest_collection_modifyitems(items):
    """The longest test starts first, on the core that is idle while the kernels compile."""
    items.sort(key=lambda item: item.path.name != "test_bounds_checking.py")


def is_worker(config):
    """Whether this is one of pytest-xdist's processes, which inherit the environment."""
    return hasattr(config, "workerinput")


@pytest.fixture(scope="session")
def warm():
    """The default table and the kernels are in their caches, so that a node starts in seconds."""
    from sra_ros.pipeline.color import warm_up_color
    from sra_ros.pipeline.config import Config
    from sra_ros.pipeline.processor import Processor

    with filelock.FileLock(Path(os.environ["SRA_ROS_CACHE"], "warming")):
        processor = Processor(Config())
        processor.warm_up()
        warm_up_color()
    return processor  # while it lives, no test reads its table again


@pytest.fixture(scope="module", autouse=True)
def compile_once(request):
    """Or every worker would compile the same kernels, all at the same time."""
    if is_worker(request.config):
        request.getfixturevalue("warm")


@pytest.fixture(scope="session", autouse=True)
def threads_at_any_size():
    """So that a test which asks for threads gets them, even for a small image."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sra_ros.support.threads._PIXELS_FOR_A_THREAD", 1)
        yield


@pytest.fixture
def small_tables(monkeypatch):
    """Every table of this test is coarse, and kept apart from the real ones."""
    from tables import shrink_tables

    shrink_tables(monkeypatch)
    monkeypatch.setenv("SRA_ROS_CACHE", str(Path(os.environ["SRA_ROS_CACHE"], "small")))


@pytest.fixture(scope="session")
def shared_data():
    """Real measurements and renderings that are not distributed with the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the reference data, which is not distributed, is not beside the checkout")
    return folder
