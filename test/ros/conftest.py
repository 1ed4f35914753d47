"""Real DDS, confined to this computer. Each peer has a namespace of its own."""

import contextlib
import os
from pathlib import Path
from types import SimpleNamespace

import filelock
import pytest

from sra_ros.core.settings import Settings
from sra_ros.core.table.table import Recipe
from sra_ros.core.table_cache import cache_path
from sra_ros.ros.environment import RosError, require_ros
from sra_ros.ros.transport import NEW_VARIABLE, OLD_VARIABLE, confine_to_this_computer

confine_to_this_computer()
try:
    require_ros()
except RosError as error:
    pytest.skip(str(error), allow_module_level=True)

from ros.dds import Command, Peer  # noqa: E402
from ros.rig import Rig  # noqa: E402

from sra_ros.ros.session import Session  # noqa: E402


@pytest.fixture(scope="session")
def session():
    with Session() as session:
        # Fast DDS reads the variable for the first node. The commands under test must not see it.
        with pytest.MonkeyPatch.context() as patch:
            for name in (OLD_VARIABLE, NEW_VARIABLE):
                patch.setenv(name, str(Path(__file__).with_name("quick_discovery.xml")))
            session.create_node(f"tests_{os.getpid()}")
        yield session


@pytest.fixture
def peer(session):
    with contextlib.closing(Peer(session)) as peer:
        yield peer


@pytest.fixture
def sra():
    """Starts `sra ARGUMENTS` in its own process, which ends with the test."""
    with contextlib.ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(
            contextlib.closing(Command.sra(*arguments, **options))
        )


@pytest.fixture
def withheld_table(warm, tmp_path):
    """A node with this `env` waits for the default table, as for a build, until `deliver()`."""
    built = cache_path(Recipe.of(Settings()))
    awaited = tmp_path / "cache" / built.name
    awaited.parent.mkdir()
    lock = filelock.FileLock(awaited.with_suffix(".lock"))

    def deliver():
        awaited.symlink_to(built)
        lock.release()

    with lock:
        yield SimpleNamespace(env={"SRA_ROS_CACHE": str(awaited.parent)}, deliver=deliver)


@pytest.fixture(scope="session")
def shared_rig(session, warm):
    with contextlib.closing(Rig(session)) as rig:
        yield rig


@pytest.fixture
def rig(shared_rig):
    """A node with default parameters, which tests share, and a new driver."""
    yield shared_rig.start_driver()
    shared_rig.stop_driving()
    print(shared_rig.node.output[-4000:])


@pytest.fixture
def new_rig(session, warm):
    """Starts a node of the test's own, with these ROS arguments."""
    with contextlib.ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(
            contextlib.closing(Rig(session, *arguments, **options))
        )
