"""How long each stage of a frame takes, beside a NumPy look-up and libfreenect2 in the same run."""

import time
import tracemalloc
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import cycle, islice
from operator import attrgetter
from typing import Any

import numpy as np

from sra_ros.core.engine import Hints
from sra_ros.navigation.navigator import Clouds, Navigator
from sra_ros.navigation.settings import RobotSettings
from sra_ros.pipeline.averaging import FrameAverage
from sra_ros.pipeline.color import ColoredDepth
from sra_ros.pipeline.config import Config
from sra_ros.pipeline.corrector import Corrector
from sra_ros.pipeline.geometry import Geometry
from sra_ros.pipeline.outputs import Outputs
from sra_ros.pipeline.processor import Processor
from sra_ros.sensors.frame import Capture, Photo, RawFrame
from sra_ros.sensors.kinect2 import facts as kinect2
from sra_ros.sensors.kinect2.compiler import DriverError
from sra_ros.sensors.kinect2.cpu_decoder import CpuDecoder
from sra_ros.sensors.lenses.camera import KINECT2_CAMERA, Camera
from sra_ros.sim.camera import encode_packet, make_p0_response
from sra_ros.sim.color import SimulatedColor
from sra_ros.sim.render import render
from sra_ros.sim.scenes import ROOMS
from sra_ros.sim.sensor import KINECT
from sra_ros.support.arrays import Complexes, Floats

CORRECT, BASELINE, UNCORRECTED = "Corrector.correct", "NumPy look-up", "uncorrected depth"
SCANNING = "remove_interreflections on"
TO_CLOUD, BINNED = "packet to cloud", "packet to cloud, binning 2"
LIBFREENECT2, FILTERED = "libfreenect2: packet to depth", "libfreenect2, with its filters on"

_ROOMS = ("glossy_floor", "corner", "corridor", "furnished")
_BASELINE_CELLS = 48
_SAME_SURFACE = 0.2
"""In metres. libfreenect2's depth has its multipath."""
_LEAST_AGREEMENT = 0.25
"""Of the pixels. libfreenect2 gives no depth beyond 4.5 m."""

_p0_tables = cache(make_p0_response)


def render_rooms() -> list[Complexes]:
    """The light behind a Kinect's lens, without noise."""
    camera, frequencies = KINECT2_CAMERA, kinect2.FREQUENCIES_HZ
    rooms = (render(ROOMS[name], camera, frequencies, 128, stride=8) for name in _ROOMS)
    return [KINECT.through_lens(room.v) for room in rooms]


class _Stopwatch:
    def __init__(self, threads: int = 1) -> None:
        # Processor time leaves out the other programs, but would hide the gain from threads.
        self._clock = time.process_time if threads == 1 else time.perf_counter
        self._seconds: defaultdict[str, list[float]] = defaultdict(list)

    def note(self, name: str, seconds: float) -> None:
        self._seconds[name].append(seconds)

    def time(self, name: str, work: Callable[..., Any], *arguments: object) -> Any:
        started = self._clock()
        outcome = work(*arguments)
        self.note(name, self._clock() - started)
        return outcome

    def laps(self, prefix: str) -> Callable[[str], None]:
        """A function that ends one lap, under the name that it is given, and begins the next."""
        started = self._clock()

        def lap(name: str) -> None:
            nonlocal started
            self.note(prefix + name, self._clock() - started)
            started = self._clock()

        return lap

    def medians_ms(self) -> dict[str, float]:
        return {name: 1000 * float(np.median(times)) for name, times in self._seconds.items()}


def time_stages(rooms: Sequence[Complexes], frames: int, threads: int) -> dict[str, float]:
    """Median milliseconds. Every frame has fresh noise, and the rooms take turns."""
    processor, binned = (_kinect_processor(threads=threads, binning=n) for n in (1, 2))
    corrector = Corrector(threads=threads, intrinsics=KINECT2_CAMERA.k)
    scanner = Corrector(threads=threads, intrinsics=KINECT2_CAMERA.k, remove_interreflections=True)
    hints = Hints(rays=Geometry(KINECT2_CAMERA, 0, 1).rays)
    watch, rng = _Stopwatch(threads), np.random.default_rng(0)
    average, color = FrameAverage(30, processor.settings, 1), SimulatedColor(KINECT2_CAMERA.width)
    jpeg = color.jpeg(ROOMS[_ROOMS[0]])
    navigator = Navigator()
    baseline_table = rng.random(_BASELINE_CELLS**4, np.float32)
    for room in islice(cycle(rooms), frames):
        first, second = (_capture(_packet(room, rng)) for _ in range(2))
        v = watch.time("unpack a packet", processor.decode, first)
        processor.engine.correct(v, hints, watch.laps("correct: "))
        outputs = processor.process(first)
        watch.time("depth, IR and cloud", attrgetter("points"), outputs)
        watch.time(UNCORRECTED, attrgetter("uncorrected_depth"), outputs)
        watch.time("obstacles and clearing", _drive, navigator, outputs, first)
        watch.time("second return and multipath", attrgetter("second", "multipath"), outputs)
        watch.time("coloured cloud", _colored_cloud, outputs, Photo(0, "", jpeg), color.camera)
        watch.time("average over frames", average.add, processor.decode(first))
        watch.time(TO_CLOUD, _cloud, processor, second)
        watch.time(BINNED, _cloud, binned, second)
        v = KINECT.read_out(room, rng)
        watch.time(CORRECT, corrector.correct, v)
        watch.time(SCANNING, scanner.correct, v)
        watch.time(BASELINE, numpy_look_up, v, baseline_table)
    return watch.medians_ms()


def time_beside_libfreenect2(rooms: Sequence[Complexes], frames: int) -> dict[str, float]:
    """Median milliseconds on one thread. Each packet goes to both in turn."""
    with (
        CpuDecoder(KINECT2_CAMERA, _p0_tables()) as theirs,
        CpuDecoder(KINECT2_CAMERA, _p0_tables(), filters=True) as filtering,
    ):
        ours = {TO_CLOUD: _kinect_processor(), BINNED: _kinect_processor(binning=2)}
        watch, rng = _Stopwatch(), np.random.default_rng(0)
        for room in islice(cycle(rooms), frames):
            packet = _packet(room, rng)
            watch.note(FILTERED, filtering.decode(packet)[0])
            seconds, depth = theirs.decode(packet)
            watch.note(LIBFREENECT2, seconds)
            frame = _capture(packet)
            clouds = [watch.time(name, _cloud, ours[name], frame) for name in ours]
            # It skips the work on a pixel that seems dark, so its time means nothing without this.
            if np.mean(np.abs(depth - clouds[0][..., 2]) < _SAME_SURFACE) < _LEAST_AGREEMENT:
                raise DriverError("this libfreenect2 does not find the depth of the test's rooms")
    return watch.medians_ms()


def time_and_memory(room: Complexes, copies: int, frames: int) -> tuple[float, float]:
    """Median ms and peak MB of correcting `copies` of a frame, one below the other."""
    corrector, watch, rng = Corrector(), _Stopwatch(), np.random.default_rng(0)
    noisy = partial(KINECT.read_out, np.tile(room, (1, copies, 1)), rng)
    v = noisy()
    corrector.correct(v[:, :8, :8])
    tracemalloc.start()
    corrector.correct(v)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    for _ in range(frames):
        watch.time(CORRECT, corrector.correct, noisy())
    return watch.medians_ms()[CORRECT], peak_bytes / 1e6


def _kinect_processor(**settings: object) -> Processor:
    processor = Processor(Config.from_values(settings))
    processor.warm_up()
    return processor


def _packet(room: Complexes, rng: np.random.Generator) -> bytes:
    return encode_packet(KINECT.read_out(room, rng), _p0_tables())


def _capture(packet: bytes) -> Capture:
    return Capture(0, kinect2.FRAME_ID, RawFrame.from_packet(packet), KINECT2_CAMERA, _p0_tables())


def _drive(navigator: Navigator, outputs: Outputs, capture: Capture) -> Clouds:
    return navigator.advance(outputs.thinned(capture), RobotSettings())


def _cloud(processor: Processor, frame: Capture) -> Floats:
    return processor.process(frame).points


def _colored_cloud(outputs: Outputs, photo: Photo, color: Camera) -> Floats:
    return ColoredDepth(outputs.rectifier, outputs.depth_rect, photo, color).points


@np.errstate(invalid="ignore")  # a saturated pixel is infinite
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
