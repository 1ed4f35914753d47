"""Converters for argparse that several commands share."""

import argparse
import re
from collections.abc import Callable
from pathlib import Path


def user_path(text: str) -> Path:
    """A shell leaves `~` alone in quotes and after `=`."""
    try:
        return Path(text).expanduser()
    except RuntimeError as error:
        raise argparse.ArgumentTypeError(f"cannot expand {text}: {error}") from None


def whole_number(low: int, high: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (re.fullmatch(r"\d{1,20}", text) and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"must be {low:,} to {high:,}, not {text!r}")
        return int(text)

    return parse


def namespace(text: str) -> str:
    if not all(re.fullmatch(r"([A-Za-z_]\w*)?", part, re.ASCII) for part in text.split("/")):
        raise argparse.ArgumentTypeError(f"must be a ROS name such as /front/camera, not {text!r}")
    return text
