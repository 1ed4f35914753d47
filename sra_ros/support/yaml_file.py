"""Reading YAML within limits of size, and writing it."""

import io
import os
from collections.abc import Iterator
from itertools import accumulate, chain
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError
from ruamel.yaml.events import CollectionEndEvent, CollectionStartEvent, NodeEvent
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode
from ruamel.yaml.reader import Reader, ReaderError

from sra_ros.support.errors import InputError, read_bounded

MAX_BYTES = 1_000_000
MAX_DEPTH = 32
MAX_VALUES = 50_000
_TOO_DEEP = f"it is nested deeper than the limit of {MAX_DEPTH} levels"
_TOO_MANY = f"it has over {MAX_VALUES:,} values, aliases included"


def load_yaml(path: str | os.PathLike[str]) -> Any:
    """The file's one document, or None if it is empty. Every failure is an InputError."""
    data, yaml = read_bounded(Path(path), MAX_BYTES), YAML(typ="safe", pure=True)
    try:
        text = Reader(data).prefix(len(data)).rstrip("\0")
        # The parser refuses tabs even where YAML allows them, and web pages have no-break spaces.
        text = text.expandtabs().replace("\N{NO-BREAK SPACE}", " ")
        _check_size(text)
        roots = [root for root in yaml.compose_all(text) if root.value]
        if len(roots) > 1:
            raise ValueError(f"it holds {len(roots)} documents; remove the `---` between them")
        if not roots:
            return None
        if any(count > MAX_VALUES for count in accumulate(_weights(roots[0], 1))):
            raise ValueError(_TOO_MANY)
        return yaml.constructor.construct_document(roots[0])
    except ReaderError as error:
        cause = f"it is not UTF-8 text, at byte {error.position}; save it as UTF-8"
    except MarkedYAMLError as error:
        cause = f"line {error.problem_mark.line + 1}: {error.problem:.200}"
    except Exception as error:  # `0x_`, `!!bool maybe` and the like come out as Python's own
        cause = f"{error!s:.200}"
    raise InputError(f"cannot read {path}: {cause}")


def _check_size(text: str) -> None:
    """Parsing is slow, so this stops at a limit, before anything is built."""
    depth = count = 0
    for event in YAML(pure=True).parse(text):
        depth += isinstance(event, CollectionStartEvent) - isinstance(event, CollectionEndEvent)
        count += isinstance(event, NodeEvent)
        if depth > MAX_DEPTH or count > MAX_VALUES:
            raise ValueError(_TOO_DEEP if depth > MAX_DEPTH else _TOO_MANY)


def _weights(node: Node, depth: int) -> Iterator[int]:
    """An alias counts as a copy of its anchor, which is what it costs whoever walks the data."""
    if depth > MAX_DEPTH:
        raise ValueError(_TOO_DEEP)
    if isinstance(node, ScalarNode):
        yield 1 + len(node.value) // 32
        return
    yield 1
    for child in chain(*node.value) if isinstance(node, MappingNode) else node.value:
        yield from _weights(child, depth + 1)


def yaml_text(document: object) -> str:
    """Mappings keep their order."""
    yaml, text = YAML(pure=True), io.StringIO()
    yaml.width = MAX_BYTES  # no text is folded
    yaml.dump(document, text)
    return text.getvalue()
