"""`sra bench`"""

import argparse
from typing import NamedTuple

from sra_ros.cli.options import whole_number
from sra_ros.cli.serving import start_trial
from sra_ros.evaluation.charts import table
from sra_ros.evaluation.timing import (
    BASELINE,
    CORRECT,
    FILTERED,
    LIBFREENECT2,
    SCANNING,
    UNCORRECTED,
    render_rooms,
    time_and_memory,
    time_beside_libfreenect2,
    time_stages,
)
from sra_ros.ros.environment import RosError, keep_freed_memory
from sra_ros.sensors.kinect2.compiler import DriverError
from sra_ros.sim.camera import RATE_HZ, SimulatedCamera
from sra_ros.support.arrays import Complexes

_SIZES = (1, 2, 5, 10)
_NODE_FRAMES_PER_FRAME = 5  # Linux counts a process's time only in hundredths of a second


class _Use(NamedTuple):
    name: str
    packets: bool
    topics: tuple[str, ...] = ("points",)
    ros_arguments: tuple[str, ...] = ()


_USES = {
    "complex": _Use("the node: points, from complex frames", False),
    "packets": _Use("the node: points", True),
    "robot": _Use(
        "the node: obstacles and clearing, binning 2",
        True,
        ("obstacles", "clearing"),
        ("-p", "binning:=2"),
    ),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--node",
        choices=_USES,
        help="only send frames through the node; 9000 of them are a soak of five minutes",
    )
    parser.add_argument(
        "--rate",
        type=whole_number(1, 1000),
        default=RATE_HZ,
        help="in Hz, with --node (%(default)s)",
    )
    parser.add_argument(
        "--frames", type=whole_number(1, 10**7), help="default: 40, or 300 with --node"
    )


def run(args: argparse.Namespace) -> int:
    if args.node:
        _print_delivery(args.frames or 300, args.rate, _USES[args.node])
    else:
        _print_stages(args.frames or 40)
    return 0


def _print_stages(frames: int) -> None:
    keep_freed_memory()  # as the node does
    rooms = render_rooms()
    runs = [time_stages(rooms, frames, threads) for threads in (1, 2)]
    rows = [[name, *(f"{run[name]:.2f}" for run in runs)] for name in runs[0]]
    for name in (BASELINE, UNCORRECTED, SCANNING):
        rows.append([f"{name} / {CORRECT}", *(f"{run[name] / run[CORRECT]:.2f}×" for run in runs)])
    print(table(["512 × 424, median ms", "1 thread", "2 threads"], rows))
    print(_comparison(rooms, frames))
    sizes = [time_and_memory(rooms[0], copies, frames) for copies in _SIZES]
    rows = [
        [f"{CORRECT}, ms", *(f"{milliseconds:.1f}" for milliseconds, _ in sizes)],
        ["its memory, MB", *(f"{megabytes:.0f}" for _, megabytes in sizes)],
    ]
    print(table(["Pixels", *(f"{copies}×" for copies in _SIZES)], rows), end="")


def _comparison(rooms: list[Complexes], frames: int) -> str:
    notes = []
    times: dict[str, float] = {}
    try:
        times |= time_beside_libfreenect2(rooms, frames)
    except DriverError as error:
        notes.append(f"No comparison with libfreenect2's decoder: {error}\n")
    try:
        times |= _time_the_node(_NODE_FRAMES_PER_FRAME * frames)
    except RosError as error:
        notes.append(f"The node was not timed: {error}\n")
    heads, rows = ["Processor time", "ms"], [[name, f"{ms:.2f}"] for name, ms in times.items()]
    if plain := times.get(LIBFREENECT2):
        heads += ["of libfreenect2's", "faster by", "with its filters on"]
        for row, ms in zip(rows, times.values(), strict=True):
            row += [f"{ms / plain:.2f}", f"{plain / ms:.2f}×", f"{times[FILTERED] / ms:.1f}×"]
    return "".join(notes) + table(heads, rows)


def _time_the_node(frames: int) -> dict[str, float]:
    camera, times = SimulatedCamera(packets=True), {}
    for use in (_USES["packets"], _USES["robot"]):
        with start_trial(camera, "--log-level", "error", *use.ros_arguments) as trial:
            got = trial.measure(frames, RATE_HZ, use.topics)
            times[_name(use, trial.has_transforms)] = got.processor_ms
    return times


def _name(use: _Use, has_transforms: bool) -> str:
    if "obstacles" not in use.topics:
        return use.name
    return f"{use.name}, {'with tf' if has_transforms else 'without tf, for lack of tf2_msgs'}"


def _print_delivery(frames: int, rate_hz: int, use: _Use) -> None:
    with start_trial(SimulatedCamera(use.packets), *use.ros_arguments) as trial:
        got = trial.measure(frames, rate_hz, use.topics)
    print(f"Through {_name(use, trial.has_transforms)}")
    print(f"Clouds:   {got.clouds} from {frames} frames in {got.seconds:.1f} s")
    print(f"Latency:  median {got.latency_median_ms:.1f} ms, 99 % {got.latency_p99_ms:.1f} ms")
    print(f"Node:     {got.processor_ms:.1f} ms of processor time for each cloud")
    print(f"Memory:   {got.memory_start_mb:.0f} MB at first, {got.memory_end_mb:.0f} MB at the end")
