"""The one YAML reader: lenient about how a file was saved, strict about what it may cost."""

import codecs
import os
import re
from pathlib import Path
from typing import Any

import yaml

from sra_ros.support.errors import InputError

MAX_BYTES = 1_000_000
MAX_DEPTH = 32
MAX_VALUES = 50_000
MAX_WORD = 255
"""Characters in a key or a whole number."""

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNREADABLE = re.compile("[\N{REPLACEMENT CHARACTER}\ud800-\udfff]")


def load_yaml(path: str | os.PathLike[str]) -> Any:
    """The file's one document, or None if it is empty. Every failure is an InputError."""
    text = _tidy(_decode(_read(Path(path))))
    try:
        documents = [item for item in yaml.load_all(text, _Loader) if item is not None]
    except yaml.MarkedYAMLError as error:
        raise InputError(f"{path}, {_describe(error, text)}") from None
    except yaml.YAMLError:
        raise InputError(f"{path} is not a YAML file: it holds control characters") from None
    if len(documents) > 1:
        raise InputError(f"{path} holds {len(documents)} YAML documents; remove the `---` between")
    return documents[0] if documents else None


def _read(path: Path) -> bytes:
    try:
        with path.expanduser().open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path.absolute()}: {error.strerror}") from None
    except (RuntimeError, ValueError) as error:
        raise InputError(f"cannot read {str(path)!r}: {error}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is larger than {MAX_BYTES:,} bytes, the limit for a YAML file")
    return data


def _decode(data: bytes) -> str:
    """Bytes of an unknown code page are let through here: in a comment they do no harm."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    return data.decode(encoding, "replace")


def _tidy(text: str) -> str:
    """Remove what editors and web pages leave behind unseen. Tabs that indent stay an error."""
    text = re.sub("[\ufeff\u200b]", "", text).rstrip("\x1a")
    lines = []
    for line in re.split(r"\r\n|\r|\n", re.sub("[\xa0\u202f]", " ", text)):
        content = line.strip(" \t")
        indent = "" if content[:1] in ("", "#") else line[: line.index(content[0])]
        lines.append(indent + content.replace("\t", " "))
    return "\n".join(lines)


def _describe(error: yaml.MarkedYAMLError, text: str) -> str:
    line = error.problem_mark.line if error.problem_mark else 0
    if re.match(" *\t", "".join(text.split("\n")[line : line + 1])):
        return f"line {line + 1}: YAML is indented with spaces, not tabs"
    return f"line {line + 1}: " + ", ".join(filter(None, (error.context, error.problem)))


def _refuse(problem: str, mark: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=mark)


class _Loader(yaml.SafeLoader):
    """Counts each alias as a copy of its anchor, which is what it costs whoever walks the data."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._depth = self._deepest = self._values = 0
        self._costs: dict[yaml.Node | None, tuple[int, int]] = {}

    def fetch_more_tokens(self) -> None:
        try:
            super().fetch_more_tokens()
        except (OverflowError, ValueError):
            raise _refuse("an escape or a version is out of range", self.get_mark()) from None

    def compose_node(self, parent: yaml.Node | None, index: Any) -> Any:
        event = self.peek_event()  # type: ignore[no-untyped-call]
        if isinstance(event, yaml.AliasEvent):
            node = super().compose_node(parent, index)
            if node not in self._costs:
                raise _refuse(f"the alias *{event.anchor} contains itself", event.start_mark)
            self._spend(*self._costs[node], event.start_mark)
            return node
        text = getattr(event, "value", "")
        if _UNREADABLE.search(text):
            raise _refuse("this is not UTF-8 text; save the file as UTF-8", event.start_mark)
        values, deepest = self._values, self._deepest
        self._deepest = 0
        self._spend(1 + len(text) // 32, 1, event.start_mark)
        self._depth += 1
        node = super().compose_node(parent, index)
        self._depth -= 1
        self._costs[node] = (self._values - values, self._deepest - self._depth)
        self._deepest = max(self._deepest, deepest)
        if isinstance(node, yaml.MappingNode):
            _check_keys(node)
        return node

    def _spend(self, values: int, levels: int, mark: Any) -> None:
        self._values += values
        self._deepest = max(self._deepest, self._depth + levels)
        if self._deepest > MAX_DEPTH:
            raise _refuse(f"nested deeper than the limit of {MAX_DEPTH} levels", mark)
        if self._values > MAX_VALUES:
            raise _refuse(f"more than the limit of {MAX_VALUES:,} values, aliases included", mark)

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        try:
            return super().construct_object(node, deep)
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
            # PyYAML lets these out of `0x_`, `!!bool maybe` and the like.
            kind = node.tag.rpartition(":")[2]
            raise _refuse(
                f"{str(node.value)[:40]!r} is not a valid {kind}", node.start_mark
            ) from None


def _check_keys(mapping: yaml.MappingNode) -> None:
    lines: dict[str, int] = {}
    for key, _ in mapping.value:
        if isinstance(key, yaml.ScalarNode) and key.value != "<<":
            if len(key.value) > MAX_WORD:
                raise _refuse(f"a key is longer than the limit of {MAX_WORD}", key.start_mark)
            if key.value in lines:
                problem = f"{key.value} is given twice, first on line {lines[key.value]}"
                raise _refuse(problem, key.start_mark)
            lines[key.value] = key.start_mark.line + 1


def _whole_number(loader: _Loader, node: yaml.ScalarNode) -> int:
    if len(node.value) > MAX_WORD:
        raise _refuse(f"a number is longer than the limit of {MAX_WORD} digits", node.start_mark)
    decimal = re.fullmatch("[-+]?[0-9]+", node.value)
    return int(node.value if decimal else loader.construct_yaml_int(node))


# PyYAML follows YAML 1.1, where 010 is eight and 80e6 is text. People mean what YAML 1.2 reads.
_Loader.add_constructor("tag:yaml.org,2002:int", _whole_number)
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float",
    re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)[eE][-+]?[0-9]+$"),
    list("-+.0123456789"),
)
