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


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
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
        f"\ufeff\ufeff{TEXT}\x1a",
    ],
)
def test_what_editors_leave_behind(load, text):
    assert load(text) == VALUE


def test_empty_files_and_ordinary_aliases(load):
    assert load("") is None and load("# nothing\n") is None
    assert load("a: &x {p: 1, q: 2}\nb: {<<: *x, q: 3}")["b"] == {"p": 1, "q": 3}


def test_a_leading_zero_is_not_octal(load):
    assert load("[010, -007, 0x10]") == [10, -7, 16]


def alias_chain(length, copies):
    lines = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * copies)}]" for n in range(1, length)]
    return "\n".join(["a0: &a0 [x]", *lines])


REFUSALS = {
    "line 3: a is given twice, first on line 1": "a: 1\nb: 2\n'a': 3",
    "line 2: YAML is indented with spaces": "a:\n\tb: 1",
    "line 2: mapping values are not allowed": "a: 1\n b: 2",
    "line 1: this is not UTF-8": "a: Küche".encode("cp1252"),
    "2 YAML documents": "a: 1\n---\na: 2",
    "control characters": b"\x89MCAP0\r\n\x01\x00",
    "could not determine a constructor": "!!python/tuple [1]",
    "'0x_' is not a valid int": "a: 0x_",
    "'maybe' is not a valid bool": "a: !!bool maybe",
    "not a valid timestamp": "a: 2024-13-45",
    "an escape or a version is out of range": r'a: "\UFFFFFFFF"',
    "version is out of range": r'a: "\U00110000"',
    "not UTF-8 text": r'a: "~\ud800"',
    "a number is longer than the limit of 255": "a: 0x" + "f" * 9000,
    "a key is longer than the limit of 255": f"? {'k' * 9000}\n: 1",
    "contains itself": "a: &x [*x]",
    "line 1: nested deeper than the limit of 32": "[" * 100_000,
    "line 1: nested deeper": "- " * 100_000,
    "line 31: nested deeper": alias_chain(100, 1),
    "50,000 values, aliases included": alias_chain(20, 9),
    "limit of 50,000 values": f"a: &x {'x' * 20_000}\nb: [{'*x, ' * 1000}]",
    "larger than 1,000,000 bytes": "#" * (MAX_BYTES + 1),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_refusals_name_the_file_and_the_cause(load, cause):
    with pytest.raises(InputError, match=rf"file\.yaml.*{cause}"):
        load(REFUSALS[cause])


def test_missing_files_and_folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=f"cannot read {tmp_path}/absent.yaml: No such file"):
        load_yaml("absent.yaml")
    with pytest.raises(InputError, match="Is a directory"):
        load_yaml(tmp_path)
