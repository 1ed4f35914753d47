"""Reading our parameters from a ROS parameter file, which other nodes may share."""

import contextlib
import difflib
import logging
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from sra_ros.pipeline.config import SPECS
from sra_ros.support.declaration import check_names
from sra_ros.support.errors import SettingError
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

logger = logging.getLogger(__name__)


def read_params_file(
    path: str | os.PathLike[str], node_name: str = NODE_NAME, namespace: str | None = None
) -> dict[str, Any]:
    """The settings that a running node would take from the file.

    `node_name` is a full name, or one within `namespace`. Where no namespace is known, a file
    that was written for just one supplies it.
    """
    with _naming(path):
        sections = _sections(load_yaml(path))
        name = _absolute(node_name if node_name[:1] == "/" else f"{namespace or ''}/{node_name}")
        if namespace is None and node_name[:1] != "/":
            name = _in_the_only_namespace(name, sections)
        values = _values_for(name, sections, path, ", or name the node with --node-name")
        return {key: value for key, value in values.items() if key in SPECS}


def read_node_parameters(path: str | os.PathLike[str], node_name: str) -> dict[str, Any]:
    """Our settings and ROS's own, for the running node of this full name."""
    with _naming(path):
        return _values_for(_absolute(node_name), _sections(load_yaml(path)), path)


def checked_values(values: Mapping[str, Any], shared: bool) -> dict[str, Any]:
    """Convert our settings, pass ROS's own parameters on, and refuse unknown names.

    Where the values are `shared` with other nodes, only a near miss is refused.
    """
    checked = {}
    for name, value in values.items():
        if name in SPECS:
            checked[name] = SPECS[name].read(name, value)
        elif name.split(".")[0] in _ROS_NAMES:
            checked[name] = value
        else:
            _report_unknown(name[:80], shared)
    return checked


def _report_unknown(name: str, shared: bool) -> None:
    if not shared or any(_is_typo(name.lower(), known) for known in SPECS):
        check_names([name], [*SPECS, "use_sim_time"])
    close = difflib.get_close_matches(name.lower(), SPECS, n=1)
    advice = f"; did you mean {close[0]}?" if close else ""
    logger.warning("%r is none of our settings, so it is left to other nodes%s", name, advice)


def _is_typo(name: str, known: str) -> bool:
    """Narrow enough to let a laser's min_angle pass beside our min_range."""
    if len(name) == len(known):
        return sorted(name) == sorted(known) or sum(map(str.__ne__, name, known)) == 1
    return f"{name}_hz" == known or difflib.SequenceMatcher(None, name, known).ratio() >= 0.9


@contextlib.contextmanager
def _naming(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except SettingError as error:
        raise SettingError(f"{path}: {error}") from None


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
        elif _is_typo(str(key).lower(), _PARAMETERS):
            raise SettingError(f"write {_PARAMETERS}, with two underscores, not {key}")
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


def _in_the_only_namespace(name: str, sections: Sections) -> str:
    if any(values.keys() & SPECS for _, values in _sections_for(name, sections)):
        return name
    names = sorted(
        {key for key, values in sections if key.endswith(name) and values.keys() & SPECS}
    )
    if len(names) > 1:
        listed = ", ".join(names[:8])
        raise SettingError(f"it is for several of our nodes ({listed}); choose with --node-name")
    if names:
        logger.info("Using the parameters of %s", names[0])
    return names[0] if names else name


def _sections_for(name: str, sections: Sections) -> Sections:
    """Unlike ROS, we let `sra:` serve /camera/sra, unless that has a section of its own."""
    bare = name if any(pattern == name for pattern, _ in sections) else name[name.rfind("/") :]
    return [item for item in sections if item[0] == bare or _matches(item[0], name)]


def _values_for(
    name: str, sections: Sections, path: str | os.PathLike[str], remedy: str = ""
) -> dict[str, Any]:
    """As in ROS, later sections override earlier ones."""
    applied = _sections_for(name, sections)
    if passed_over := _passed_over(sections, applied):
        logger.warning(
            "%s: %s is not applied, because this node is %s. If it is meant for this node, rename "
            "it to `sra:`%s",
            *(path, ", ".join(passed_over[:8]), name, remedy),
        )
    merged: dict[str, Any] = {}
    for pattern, values in applied:
        merged |= checked_values(values, shared=pattern.endswith("*"))
        _warn_of_paths_beside(Path(path).expanduser().parent, values)
    return merged


def _passed_over(sections: Sections, applied: Sections) -> list[str]:
    """The sections that seem meant for this node, which has none of its own."""
    if any(pattern != "/**" and values.keys() & SPECS for pattern, values in applied):
        return []
    return [
        pattern
        for pattern, values in sections
        if (pattern, values) not in applied
        and (not applied or NODE_NAME in pattern or 2 * len(values.keys() & SPECS) > len(values))
    ]


def _warn_of_paths_beside(folder: Path, values: Mapping[str, Any]) -> None:
    """`ros2 param load` and launch pass values without their file, so paths cannot start there."""
    for name, value in values.items():
        if name in SPECS and SPECS[name].is_path and value:
            meant, used = folder.absolute() / value, SPECS[name].read(name, value)
            if os.path.exists(meant) and not os.path.exists(used):  # noqa: PTH110 (never raises)
                logger.warning(
                    "%s: a relative path starts at the working directory, not at the "
                    "parameter file; write %s",
                    name,
                    meant,
                )
