import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

import sra_ros
from sra_ros.support.source_key import source_key

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


def pytest_configure(config):
    """Tables are kept apart from the user's, and only until the code that fills them changes."""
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


@pytest.fixture(scope="session")
def shared_data():
    """Real measurements and renderings that are not distributed with the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the reference data, which is not distributed, is not beside the checkout")
    return folder
