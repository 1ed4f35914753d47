"""`sra correct IN OUT`"""

import argparse

from sra_ros.cli.options import (
    add_config_arguments,
    add_input_arguments,
    as_argument,
    output_format,
    source_from_arguments,
    user_path,
)
from sra_ros.pipeline.published import ALL_TOPICS
from sra_ros.recordings.bags.writer import STORAGE_SUFFIXES
from sra_ros.recordings.correcting.correction import Job, correct_recording
from sra_ros.recordings.exports import FILE_FORMATS
from sra_ros.recordings.source import FrameRange
from sra_ros.support.atomic import check_destination
from sra_ros.support.errors import SettingError

_INCOMPLETE = 3  # the exit status; argparse takes 2
_SUFFIXES = STORAGE_SUFFIXES | {
    f".{kind}": kind for kind, its in FILE_FORMATS.items() if not its.is_tum
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser, "correct only this camera; for raw files, where their topics go")
    parser.add_argument(
        "output",
        type=user_path,
        metavar="OUTPUT",
        help=f"a new folder, or one file ending in {', '.join(_SUFFIXES)}",
    )
    parser.add_argument(
        "--format",
        choices=[*STORAGE_SUFFIXES.values(), *FILE_FORMATS],
        help="tum is a TUM RGB-D folder, for fusion. Default: a bag like the input, else mcap",
    )
    parser.add_argument(
        "--topics",
        metavar="TOPIC,...",
        help=f"outputs to write, out of {', '.join(ALL_TOPICS)}. Default: all in a bag, "
        + ", ".join(
            f"{' and '.join(its.defaults)} as {kind}" for kind, its in FILE_FORMATS.items()
        ),
    )
    parser.add_argument(
        "--frames",
        "--frame",
        type=as_argument(FrameRange.read),
        default=FrameRange(),
        metavar="N|FIRST-LAST",
        help="only this frame or range, counted from 0: 7, 10-19, or 10- to the end",
    )
    add_config_arguments(parser)


def run(args: argparse.Namespace) -> int:
    check_destination(args.output, args.input)
    kind = output_format(args.output, args.format, _SUFFIXES)
    source, topics = source_from_arguments(args, args.input), _topics(args.topics, kind)
    job = Job(source, args.output, kind, topics, args.frames)
    account, is_whole = correct_recording(job)
    print(account, f"Wrote {args.output}" + ("" if is_whole else ", which is incomplete"), sep="\n")
    return 0 if is_whole else _INCOMPLETE


def _topics(text: str | None, kind: str | None) -> list[str]:
    files = FILE_FORMATS.get(kind or "")
    possible = files.topics if files else tuple(ALL_TOPICS)
    names = [name.strip("/") for name in (text or "").replace(",", " ").split()]
    for name in names:
        if name not in possible:
            raise SettingError(
                f"--topics: {name} is not an output that {kind or 'a bag'} can hold; "
                f"choose from {', '.join(possible)}"
            )
    return list(dict.fromkeys(names))
