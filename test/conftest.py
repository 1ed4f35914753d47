import os
import shutil
import tempfile
from pathlib import Path

import filelock
import pytest
from hypothesis import settings
from tables import shrink_tables

import sra_ros
from sra_ros.pipeline.config import Config
from sra_ros.pipeline.precompile import compile_kernels
from sra_ros.pipeline.processor import Processor
from sra_ros.support.source_key import source_key

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


def pytest_configure(config):
    """Tables are kept apart from the user's, and only until the code that fills them changes."""
    if is_worker(config):
        return
    if not hasattr(config, "cache"):
        folder = tempfile.TemporaryDirectory()
        config.add_cleanup(folder.cleanup)
        os.environ["SRA_ROS_CACHE"] = folder.name
        return
    package = Path(sra_ros.__file__).parent
    key = source_key(package / "core/table_build.py", package.parent)[:12]
    tables = config.cache.mkdir("tables")
    for outdated in set(tables.iterdir()) - {tables / key}:
        shutil.rmtree(outdated)
    os.environ["SRA_ROS_CACHE"] = str(tables / key)


def pytest_collection_modifyitems(items):
    """The longest test starts first, on the core that is idle while the kernels compile."""
    items.sort(key=lambda item: item.path.name != "test_bounds_checking.py")


def is_worker(config):
    """Whether this is one of pytest-xdist's processes, which inherit the environment."""
    return hasattr(config, "workerinput")


@pytest.fixture(scope="session")
def warm():
    """The default table and the kernels are in their caches, so that a node starts in seconds."""
    with filelock.FileLock(Path(os.environ["SRA_ROS_CACHE"], "warming")):
        Processor(Config())
        compile_kernels()


@pytest.fixture(scope="module", autouse=True)
def compile_once(request):
    """Or every worker would compile the same kernels, all at the same time."""
    if is_worker(request.config):
        request.getfixturevalue("warm")


@pytest.fixture
def small_tables(monkeypatch):
    """Every table of this test is coarse, and kept apart from the real ones."""
    shrink_tables(monkeypatch)
    monkeypatch.setenv("SRA_ROS_CACHE", str(Path(os.environ["SRA_ROS_CACHE"], "small")))


@pytest.fixture(scope="session")
def shared_data():
    """Real measurements and renderings that are not distributed with the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the reference data, which is not distributed, is not beside the checkout")
    return folder
