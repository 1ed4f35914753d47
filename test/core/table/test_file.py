"""Tables that users name, and every way in which their files go wrong."""

import errno
import hashlib
import json
import os
import shlex
import struct
from pathlib import Path

import numpy as np
import pytest
from bag_helpers import sra
from measurements import QUICK, path

from sra_ros import Corrector, SraError
from sra_ros.core.settings import Settings
from sra_ros.core.table.file import read_table, write_table
from sra_ros.core.table_cache import load_table

STORED = Path(__file__).with_name("format_1.lut")


@pytest.fixture
def lut(tmp_path):
    write_table(load_table(Settings(frequencies_hz=QUICK)), tmp_path / "my camera.lut")
    return tmp_path / "my camera.lut"


def resealed(data, change):
    """The file with another header, and a checksum that matches."""
    (length,) = struct.unpack_from("<I", data, 12)
    header = json.loads(data[16 : 16 + length])
    change(header)
    text = json.dumps(header).encode()
    body = data[:12] + struct.pack("<I", len(text)) + text + data[16 + length : -32]
    return body + hashlib.sha256(body).digest()


def with_layout(**fields):
    return lambda data: resealed(data, lambda header: header["layouts"][0].update(fields))


DAMAGE = {
    "empty": (lambda data: b"", "not an sra_ros table"),
    "a pickle": (lambda data: b"\x80\x04" + data, "not an sra_ros table"),
    "cut in the header": (lambda data: data[:40], "header is damaged"),
    "cut in the cells": (lambda data: data[:-1000], "truncated"),
    "too long": (lambda data: data + b"\0", "too long"),
    "one bit": (lambda data: data[:999] + bytes([data[999] ^ 1]) + data[1000:], "checksum"),
    "newer": (lambda data: data[:8] + b"\2" + data[9:], "format version 2"),
    "nested": (lambda data: data[:12] + b"\xff" * 4 + b"[" * 9999, "header is damaged"),
    "enormous": (with_layout(cells=[4096] * 4), "the limit is"),
    "no cells": (with_layout(cells=[0, 1, 1, 1]), "header is damaged"),
    "NaN span": (with_layout(span=float("nan")), "header is damaged"),
    "other folds": (with_layout(folds=7), "header is damaged"),
    "other frequencies": (with_layout(frequencies_hz=[20e6, 90e6]), "header is damaged"),
}


@pytest.mark.parametrize("name", DAMAGE)
def test_a_damaged_table_is_refused_with_the_cause_and_left_alone(lut, name):
    damage, cause = DAMAGE[name]
    lut.write_bytes(damaged := damage(lut.read_bytes()))
    with pytest.raises(SraError, match=f"{cause}.*sra lut build.*--force"):
        Corrector(frequencies_hz=QUICK, lut_path=lut)
    assert lut.read_bytes() == damaged


@pytest.mark.parametrize(
    ("name", "cause"), [("my camera.lut", "epsilon 0.05, not 0.1"), ("new/a.lut", "does not exist")]
)
def test_the_command_in_the_refusal_mends_it(small_tables, lut, name, cause):
    settings = {"frequencies_hz": QUICK, "epsilon": 0.1, "lut_path": lut.parent / name}
    with pytest.raises(SraError, match=cause) as refusal:
        Corrector(**settings)
    assert sra(*shlex.split(str(refusal.value).partition("run: sra ")[2])) == 0
    assert Corrector(**settings).correct(300 * path(2.0, QUICK)).distance == pytest.approx(
        2, abs=0.02
    )


def test_build_does_not_replace_a_file_unasked(lut, capsys):
    lut.write_text("my notes")
    assert sra("lut", "build", lut, "--frequencies-hz", "20e6,100e6") == 1
    assert "--force" in capsys.readouterr().err
    assert lut.read_text() == "my notes"


def test_info_describes_a_table(lut, capsys):
    assert sra("lut", "info", lut) == 0
    facts = dict(line.split(":", 1) for line in capsys.readouterr().out.splitlines())
    assert facts["frequencies_hz"].strip() == "[20000000, 100000000]"
    assert facts["format version"].strip() == "1"


def test_a_full_disk_leaves_the_old_file_and_nothing_else(lut, monkeypatch):
    def no_space(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    table = read_table(lut)
    lut.write_text("old")
    monkeypatch.setattr(os, "fsync", no_space)
    with pytest.raises(SraError, match="No space left"):
        write_table(table, lut)
    assert [(file, file.read_text()) for file in lut.parent.iterdir()] == [(lut, "old")]


def test_a_stored_table_of_format_1_still_gives_the_right_distances():
    """Never regenerate this file: it stands for those that users hold. Its cells are coarse."""
    truth = np.linspace(0.3, 4.4, 200)
    corrector = Corrector(lut_path=STORED, invalidation_threshold=0)
    for scale in (1000, 100, 40):
        found = corrector.correct(scale * (path(truth) + 0.7 * path(truth + 1.0))).distance
        np.testing.assert_allclose(found, truth, atol=0.06)
