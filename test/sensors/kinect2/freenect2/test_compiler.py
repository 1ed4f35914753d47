import pytest

from sra_ros.sensors.kinect2 import compiler
from sra_ros.sensors.kinect2.compiler import DriverError, build_shim


@pytest.fixture
def prefix(tmp_path, monkeypatch):
    monkeypatch.setenv("SRA_ROS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("CMAKE_PREFIX_PATH", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CXX", raising=False)
    monkeypatch.setattr(compiler, "_USUAL_PREFIXES", ())
    return tmp_path


def install(prefix, script=None):
    for name in ("include/libfreenect2/libfreenect2.hpp", "lib64/libfreenect2.so"):
        (prefix / name).parent.mkdir(parents=True)
        (prefix / name).touch()
    if script:
        (prefix / "c++").write_text(f"#!/bin/sh\n{script}\n")
        (prefix / "c++").chmod(0o755)


def test_no_library(prefix):
    with pytest.raises(DriverError, match=f"not installed in {prefix}.*CMAKE_PREFIX_PATH"):
        build_shim()


def test_no_compiler(prefix):
    install(prefix)
    with pytest.raises(DriverError, match=r"needs a C\+\+ compiler.*apt install"):
        build_shim()


def test_a_failed_compilation_is_quoted_and_leaves_nothing(prefix):
    install(prefix, "echo no DumpPacketPipeline >&2; exit 1")
    with pytest.raises(DriverError, match=r"(?s)did not compile.*no DumpPacketPipeline"):
        build_shim()
    assert not list((prefix / "cache").iterdir())


def test_it_compiles_once_for_each_library(prefix):
    install(prefix, 'for out; do :; done; echo $$ > "$out"; PATH=/bin:/usr/bin chmod +x "$out"')
    first = build_shim().read_text()
    assert build_shim().read_text() == first
    (prefix / "lib64/libfreenect2.so").write_text("upgraded")
    assert build_shim().read_text() != first
