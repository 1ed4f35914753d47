"""One line of the report."""

import textwrap
from dataclasses import dataclass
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

    def __str__(self) -> str:
        start = f"{self.grade.value:<6}{self.subject:<13}"
        # Only quoted output is indented. Wrapping would break the commands that a user copies.
        return start + textwrap.indent(self.text, " " * len(start)).lstrip()
