"""`sra evaluate [SECTION ...]`"""

import argparse
from pathlib import Path

from sra_ros.cli.options import user_path, whole_number
from sra_ros.evaluation.report import Report
from sra_ros.support.atomic import staged
from sra_ros.support.errors import SettingError

_SECTIONS = (
    "paths",
    "rooms",
    "obstacles",
    "troubles",
    "floors",
    "things",
    "settings",
    "cameras",
    "godbaz",
    "calibration",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("sections", nargs="*", metavar="SECTION", help=f"{', '.join(_SECTIONS)}; default: all")
    add(
        "-o",
        "--output",
        type=user_path,
        default=Path("evaluation"),
        help="a new folder (%(default)s)",
    )
    add("--seed", type=whole_number(0, 10**6), default=0, help="for the noise and random rooms")
    add("--draws", type=whole_number(1, 10**6), default=2000, help="trials per case (%(default)s)")
    add(
        "--rooms", type=whole_number(1, 200), default=10, help="random rooms per kind (%(default)s)"
    )
    add("--width", type=whole_number(32, 1024), default=256, help="image width (%(default)s)")


def run(args: argparse.Namespace) -> int:
    for section in args.sections:
        if section not in _SECTIONS:
            raise SettingError(f"no section {section!r}; choose from {', '.join(_SECTIONS)}")
    with staged(args.output) as folder:
        folder.mkdir()
        report = Report(folder, args.seed, args.draws, args.rooms, args.width)
        with (folder / "report.md").open("w", encoding="utf-8") as page:
            for section in args.sections or _SECTIONS:
                for text in getattr(report, section)():
                    print(text, flush=True)
                    print(text, file=page)
    print(f"Wrote {args.output / 'report.md'}")
    return 0
