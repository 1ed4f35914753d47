import os

import pytest

from sra_ros.support.errors import InputError
from sra_ros.support.yaml_file import MAX_BYTES, load_yaml

TEXT = "# Küche\nnode:\n  hz: [80e6, 1.6e7, 120_000_000]\n  name: wall\n"
VALUE = {"node": {"hz": [80e6, 16e6, 120e6], "name": "wall"}}


@pytest.fixture
def load(tmp_path):
    def write_and_load(data):
        path = tmp_path / "file.yaml"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return load_yaml(path)

    return write_and_load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_encodings(load, encoding):
    assert load(TEXT.encode(encoding)) == VALUE


@pytest.mark.parametrize(
    "text",
    [
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace("\n", " \t\n\t\n\t# note\n"),
        TEXT.replace(": ", ":\t"),
        TEXT.replace(" ", "\xa0"),
        f"%YAML 1.2\n---\n{TEXT}...\n",
        f"---\n{TEXT}---\n",
        TEXT.replace("  ", "\t"),
    ],
)
def test_what_editors_leave_behind(load, text):
    assert load(text) == VALUE


def test_empty_files_and_ordinary_aliases(load):
    assert load("") is None and load("# nothing\n") is None
    assert load("a: &x {p: 1, q: 2}\nb: {<<: *x, q: 3}")["b"] == {"p": 1, "q": 3}


def test_a_leading_zero_is_not_octal(load):
    assert load("[010, -007, 0x10]") == [10, -7, 16]


def alias_chain(length, copies, form="[%s]"):
    lines = [f"a{n}: &a{n} " + form % (f"*a{n - 1}, " * copies) for n in range(1, length)]
    return "\n".join(["a0: &a0 {x: 1}", *lines])


REFUSALS = {
    'line 3: found duplicate key "a"': "a: 1\nb: 2\n'a': 3",
    "line 2: mapping values are not allowed": "a: 1\n b: 2",
    "not UTF-8 text, at byte 4": "a: Küche".encode("cp1252"),
    "2 documents": "a: 1\n---\na: 2",
    "not UTF-8 text": b"MCAP0\r\n\x01\x00",
    "could not determine a constructor": "!!python/tuple [1]",
    "maybe": "a: !!bool maybe",
    "month must be in": "a: 2024-13-45",
    "nested deeper than the limit of 32": "a: &x [*x]",
    "it is nested deeper": "- " * 100_000,
    "is nested deeper": alias_chain(100, 1),
    "50,000 values, aliases included": alias_chain(20, 9),
    "over 50,000 values": f"a: &x {'x' * 20_000}\nb: [{'*x, ' * 1000}]",
    "has over 50,000": alias_chain(12, 9, "{<<: [%s]}"),
    "the limit is 1,000,000": "#" * (MAX_BYTES + 1),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_refusals_name_the_file_and_the_cause(load, cause):
    with pytest.raises(InputError, match=rf"file\.yaml.*{cause}"):
        load(REFUSALS[cause])


def test_missing_files_folders_and_pipes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=f"cannot read {tmp_path}/absent.yaml: No such file"):
        load_yaml("absent.yaml")
    os.mkfifo("pipe")
    for path in (tmp_path, "pipe"):
        with pytest.raises(InputError, match="it is not a regular file"):
            load_yaml(path)
