"""A line of the doctor's report, or a status on /diagnostics."""

import textwrap
from dataclasses import dataclass, field
from enum import Enum


class Grade(Enum):
    OK = "ok"
    WARNING = "warn"
    FAILURE = "FAIL"


@dataclass(frozen=True)
class Finding:
    subject: str
    text: str
    """What was found and, unless all is well, the remedy."""
    grade: Grade = Grade.OK
    values: dict[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        start = f"{self.grade.value:<6}{self.subject:<13}"
        # Only quoted output is indented. Wrapping would break the commands that a user copies.
        return start + textwrap.indent(self.text, " " * len(start)).lstrip()
