"""How long each stage of a frame takes, beside a plain NumPy look-up in the same run."""

import time
import tracemalloc
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from sra_ros.core.engine import Hints
from sra_ros.pipeline.config import Config
from sra_ros.pipeline.corrector import Corrector
from sra_ros.pipeline.geometry import Geometry
from sra_ros.pipeline.processor import Processor
from sra_ros.sensors.camera import KINECT2_CAMERA
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.kinect2 import facts as kinect2
from sra_ros.sim.packets import encode_packet, make_p0_response
from sra_ros.sim.render import render
from sra_ros.sim.scenes import ROOMS
from sra_ros.sim.sensor import add_noise
from sra_ros.support.arrays import Complexes, Floats

CORRECT, BASELINE, UNCORRECTED = "Corrector.correct", "NumPy look-up", "uncorrected depth"

_ROOMS = ("glossy_floor", "corner", "corridor", "furnished")
_NOISE_SIGMA = 2.0
_BASELINE_CELLS = 48


def render_rooms() -> list[Complexes]:
    camera, frequencies = KINECT2_CAMERA, kinect2.FREQUENCIES_HZ
    return [render(ROOMS[name], camera, frequencies, 128, stride=8).v for name in _ROOMS]


class _Stopwatch:
    def __init__(self) -> None:
        self._seconds: defaultdict[str, list[float]] = defaultdict(list)

    def time(self, name: str, work: Callable[..., Any], *arguments: object) -> Any:
        started = time.perf_counter()
        outcome = work(*arguments)
        self._seconds[name].append(time.perf_counter() - started)
        return outcome

    def laps(self, prefix: str) -> Callable[[str], None]:
        """A function that ends one lap, under the name that it is given, and begins the next."""
        started = time.perf_counter()

        def lap(name: str) -> None:
            nonlocal started
            self._seconds[prefix + name].append(time.perf_counter() - started)
            started = time.perf_counter()

        return lap

    def medians_ms(self) -> dict[str, float]:
        return {name: 1000 * float(np.median(times)) for name, times in self._seconds.items()}


def time_stages(rooms: Sequence[Complexes], frames: int, threads: int) -> dict[str, float]:
    """Median milliseconds. Every frame has fresh noise, and the rooms take turns."""
    processor, tables = Processor(Config.from_values({"threads": threads})), make_p0_response()
    processor.warm_up()
    processor.set_camera(KINECT2_CAMERA)
    processor.set_p0_tables(tables)
    corrector = Corrector(threads=threads, intrinsics=KINECT2_CAMERA.k)
    hints = Hints(rays=Geometry(KINECT2_CAMERA, 0, 1).rays)
    watch, rng = _Stopwatch(), np.random.default_rng(0)
    baseline_table = rng.random(_BASELINE_CELLS**4, np.float32)
    for number in range(frames):
        room = rooms[number % len(rooms)]
        first, second = (
            RawFrame.from_packet(encode_packet(room, tables, _NOISE_SIGMA, rng)) for _ in range(2)
        )
        outputs = watch.time("unpack a packet", processor.process, first)
        processor.engine.correct(outputs.measurement, hints, watch.laps("correct: "))
        _ = outputs.result
        for name, attribute in (("depth", "depth"), ("IR", "ir"), ("cloud", "points")):
            watch.time(name, getattr, outputs, attribute)
        watch.time(UNCORRECTED, getattr, outputs, "uncorrected_depth")
        watch.time("packet to cloud", lambda packet: processor.process(packet).points, second)
        v = add_noise(room, _NOISE_SIGMA, rng)
        watch.time(CORRECT, corrector.correct, v)
        watch.time(BASELINE, numpy_look_up, v, baseline_table)
    return watch.medians_ms()


def time_and_memory(room: Complexes, copies: int, frames: int) -> tuple[float, float]:
    """Median ms and peak MB of correcting `copies` of a frame, one below the other."""
    corrector, watch, rng = Corrector(), _Stopwatch(), np.random.default_rng(0)
    noisy = partial(add_noise, np.tile(room, (1, copies, 1)), _NOISE_SIGMA, rng)
    v = noisy()
    corrector.correct(v[:, :8, :8])
    tracemalloc.start()
    corrector.correct(v)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    for _ in range(frames):
        watch.time(CORRECT, corrector.correct, noisy())
    return watch.medians_ms()[CORRECT], peak_bytes / 1e6


def numpy_look_up(v: Complexes, table: Floats) -> Floats:
    """The paper's canonical transform and one read of a table, with nothing compiled."""
    *others, pivot = kinect2.FREQUENCIES_HZ
    shift = np.angle(v[-1]) % np.float32(2 * np.pi)
    scale = 1 / np.linalg.norm(v, axis=0)
    cells = []
    for plane, frequency in zip(v, others, strict=False):
        turned = scale * plane * np.exp(-1j * np.float32(frequency / pivot) * shift)
        cells += [
            ((part + 1) * (_BASELINE_CELLS / 2)).astype(np.int32)
            for part in (turned.real, turned.imag)
        ]
    index = np.ravel_multi_index(cells, (_BASELINE_CELLS,) * len(cells), mode="clip")
    return np.asarray(table[index] + shift)
