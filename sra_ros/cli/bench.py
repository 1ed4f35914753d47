"""`sra bench`"""

import argparse

from sra_ros.cli.options import whole_number
from sra_ros.cli.serving import start_trial
from sra_ros.evaluation.markdown import table
from sra_ros.evaluation.timing import (
    BASELINE,
    CORRECT,
    LIBFREENECT2,
    UNCORRECTED,
    render_rooms,
    time_and_memory,
    time_beside_libfreenect2,
    time_stages,
)
from sra_ros.ros.environment import keep_freed_memory
from sra_ros.sensors.kinect2.freenect2.compiler import DriverError
from sra_ros.sim.camera import RATE_HZ, SimulatedCamera
from sra_ros.support.arrays import Complexes

_SIZES = (1, 2, 5, 10)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--node",
        choices=("complex", "packets"),
        help="send frames of this kind through the node, instead of timing stages",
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
        _print_delivery(args.frames or 300, args.rate, args.node == "packets")
    else:
        _print_stages(args.frames or 40)
    return 0


def _print_stages(frames: int) -> None:
    keep_freed_memory()  # as the node does
    rooms = render_rooms()
    runs = [time_stages(rooms, frames, threads) for threads in (1, 2)]
    rows = [[name, *(f"{run[name]:.2f}" for run in runs)] for name in runs[0]]
    for name in (BASELINE, UNCORRECTED):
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
    try:
        times = time_beside_libfreenect2(rooms, frames)
    except DriverError as error:
        return f"No comparison with libfreenect2's decoder: {error}\n"
    rows = [[name, f"{ms:.2f}", f"{times[LIBFREENECT2] / ms:.2f}×"] for name, ms in times.items()]
    return table(["In turn, 1 thread", "median ms", "speed"], rows)


def _print_delivery(frames: int, rate_hz: int, packets: bool) -> None:
    with start_trial(SimulatedCamera(packets)) as trial:
        got = trial.measure(frames, rate_hz)
    print(f"Clouds:   {got.clouds} from {frames} frames in {got.seconds:.1f} s")
    print(f"Latency:  median {got.latency_median_ms:.1f} ms, 99 % {got.latency_p99_ms:.1f} ms")
    print(f"Node:     {got.processor_ms:.1f} ms of processor time for each cloud")
    print(f"Memory:   {got.memory_start_mb:.0f} MB at first, {got.memory_end_mb:.0f} MB at the end")
