"""Reading our parameters from a ROS parameter file, which other nodes may share."""

import contextlib
import difflib
import logging
import os
from collections.abc import Iterator, Mapping
from typing import Any

from sra_ros.support.declaration import Spec, check_names
from sra_ros.support.errors import InputError, SettingError
from sra_ros.support.yaml_file import load_yaml

NODE_NAME = "sra"

_PARAMETERS = "ros__parameters"
_ROS_NAMES = (
    "use_sim_time",
    "start_type_description_service",
    "qos_overrides",
    "diagnostic_updater",
)

Sections = list[tuple[str, dict[str, Any]]]
Specs = Mapping[str, Spec]

_log = logging.getLogger(__name__)


def read_params_file(
    path: str | os.PathLike[str],
    specs: Specs,
    node_name: str = NODE_NAME,
    namespace: str | None = None,
) -> dict[str, Any]:
    """The settings that a running node would take from the file.

    `node_name` is a full name, or one within `namespace`. Where no namespace is known, a file
    that was written for just one supplies it.
    """
    is_full = node_name.startswith("/")
    name = _absolute(node_name if is_full else f"{namespace or ''}/{node_name}")
    with _opened(path) as sections:
        if namespace is None and not is_full:
            name = _in_the_only_namespace(name, sections, specs)
        values = _values_for(name, sections, specs, path)
    return {key: value for key, value in values.items() if key in specs}


def read_node_parameters(
    path: str | os.PathLike[str], specs: Specs, node_name: str
) -> dict[str, Any]:
    """Our settings and ROS's own, for the running node of this full name."""
    with _opened(path) as sections:
        return _values_for(_absolute(node_name), sections, specs, path)


def checked_values(values: Mapping[str, Any], specs: Specs, shared: bool) -> dict[str, Any]:
    """Convert our settings, pass ROS's own parameters on, and refuse unknown names.

    Where the values are `shared` with other nodes, only a misspelling of ours is refused.
    """
    checked = {}
    for name, value in values.items():
        if name in specs:
            checked[name] = specs[name].read(name, value)
        elif name.split(".")[0] in _ROS_NAMES:
            checked[name] = value
        elif not shared or any(_is_typo(name[:80].lower(), known) for known in specs):
            check_names([name[:80]], [*specs, "use_sim_time"])
        else:
            _log.warning("%r is none of our settings, so it is left to other nodes", name[:80])
    return checked


def _is_typo(name: str, known: str) -> bool:
    """Narrow enough to let a laser's min_angle pass beside our min_range."""
    if len(name) == len(known):
        return sorted(name) == sorted(known) or sum(map(str.__ne__, name, known)) == 1
    return f"{name}_hz" == known or difflib.SequenceMatcher(None, name, known).ratio() >= 0.9


@contextlib.contextmanager
def _opened(path: str | os.PathLike[str]) -> Iterator[Sections]:
    """Every failure is a SettingError that names the file, so that no input gets the blame."""
    try:
        yield _sections(load_yaml(path))
    except SettingError as error:
        raise SettingError(f"{path}: {error}") from None
    except InputError as error:
        raise SettingError(str(error)) from None


def _sections(document: Any) -> Sections:
    if document is None:
        return []
    if not isinstance(document, dict):
        raise SettingError(f"expected lines of `name: value`, not {str(document)[:60]!r}")
    flat = _flatten(document)
    if all(_is_flat(name) for name in flat):
        return [("", flat)]
    return _nested_sections(document, "")


def _is_flat(name: str) -> bool:
    first, dot, _ = name.partition(".")
    return first in _ROS_NAMES or not (dot or first == _PARAMETERS or "/" in first)


def _nested_sections(mapping: dict[Any, Any], prefix: str) -> Sections:
    sections: Sections = []
    for key, value in mapping.items():
        if key == _PARAMETERS:
            if not isinstance(value, dict | None):
                raise SettingError(f"{_PARAMETERS} of {prefix} must hold lines of `name: value`")
            sections.append((prefix or "/**", _flatten(value or {})))
        elif isinstance(value, dict):
            sections += _nested_sections(value, prefix + _absolute(str(key)))
        elif value is not None:
            raise SettingError(f"{key} must be indented under a node's `{_PARAMETERS}:`")
    return sections


def _flatten(mapping: dict[Any, Any], prefix: str = "") -> dict[str, Any]:
    """ROS names a nested parameter with dots."""
    flat = {}
    for key, value in mapping.items():
        name = prefix + str(key).strip()
        flat.update(_flatten(value, f"{name}.") if isinstance(value, dict) else {name: value})
    return flat


def _absolute(name: str) -> str:
    return "".join(f"/{part}" for part in name.strip().split("/") if part)


def _matches(pattern: str, name: str) -> bool:
    """`*` stands for one part of a name, and `**` for any number of them."""
    parts = name.split("/")[1:]
    reached = {0}
    for wanted in (pattern or "/**").split("/")[1:]:
        if wanted == "**":
            reached = set(range(min(reached, default=len(parts) + 1), len(parts) + 1))
        else:
            reached = {at + 1 for at in reached if at < len(parts) and wanted in ("*", parts[at])}
    return len(parts) in reached


def _in_the_only_namespace(name: str, sections: Sections, specs: Specs) -> str:
    ours = [(pattern, values) for pattern, values in sections if values.keys() & specs]
    if _sections_for(name, ours):
        return name
    names = sorted({pattern for pattern, _ in ours if pattern.endswith(name)})
    if len(names) > 1:
        listed = ", ".join(names[:8])
        raise SettingError(f"it is for several of our nodes ({listed}); choose with --node-name")
    if names:
        _log.info("Using the parameters of %s", names[0])
    return names[0] if names else name


def _sections_for(name: str, sections: Sections) -> Sections:
    """Unlike ROS, we let `sra:` serve /camera/sra, unless that has a section of its own."""
    bare = name if any(pattern == name for pattern, _ in sections) else name[name.rfind("/") :]
    return [item for item in sections if item[0] == bare or _matches(item[0], name)]


def _values_for(
    name: str, sections: Sections, specs: Specs, path: str | os.PathLike[str]
) -> dict[str, Any]:
    """As in ROS, later sections override earlier ones."""
    applied = _sections_for(name, sections)
    merged: dict[str, Any] = {}
    for pattern, values in applied:
        merged |= checked_values(values, specs, shared=pattern.endswith("*"))
    if len(applied) < len(sections) and not merged.keys() & specs:
        listed = ", ".join(pattern for pattern, _ in sections[:8])
        _log.warning("%s has no setting for the node %s. Its sections are %s", path, name, listed)
    return merged
