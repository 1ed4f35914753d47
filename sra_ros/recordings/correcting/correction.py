"""Correcting a whole recording, one frame at a time."""

import contextlib
import logging
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from tqdm import tqdm

from sra_ros.pipeline.color import ColoredDepth
from sra_ros.pipeline.contents import Content
from sra_ros.pipeline.outputs import GEOMETRY_TOPICS, Outputs, driving_contents
from sra_ros.pipeline.published import (
    ALL_TOPICS,
    COLORED_TOPICS,
    DEPTH_TOPICS,
    PHOTO_TOPICS,
    colored_content,
    photo_content,
)
from sra_ros.recordings.bags.messages import Header, Topic
from sra_ros.recordings.bags.reader import Bag, open_bag
from sra_ros.recordings.bags.writer import BagWriter, create_bag
from sra_ros.recordings.correcting.camera_run import WITHOUT_COLOR, CameraRun
from sra_ros.recordings.exports import FILE_FORMATS, FrameFiles, create_files
from sra_ros.recordings.kinds import is_raw_input
from sra_ros.recordings.raw_files.reader import RawFiles
from sra_ros.recordings.recording import find_cameras, numbered
from sra_ros.recordings.source import INTRINSICS_HINT, FrameRange, Source
from sra_ros.sensors.frame import Capture, Photo
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sensors.lenses.mounting import mounts
from sra_ros.sensors.topics import RAW_COLOR_INFO_TOPIC, RAW_COLOR_TOPIC, MissingInput
from sra_ros.support.errors import InputError

_log = logging.getLogger(__name__)

Sink = BagWriter | FrameFiles


@dataclass(frozen=True)
class Job:
    source: Source
    destination: Path
    format: str | None
    """A bag's storage or one of FILE_FORMATS. None: a bag like the input."""
    topics: Sequence[str]
    """Empty: the format's own choice."""
    frames: FrameRange


def correct_recording(job: Job) -> tuple[str, bool]:
    """An account of what was corrected, skipped and lost, and whether the output is whole."""
    runs, losses = _correct_files(job) if is_raw_input(job.source.path) else _correct_bag(job)
    lines = [run.summary() for run in runs]
    if losses:
        lines += ["The input is damaged. What could be read was kept:"]
        lines += [f"  {loss}" for loss in losses]
    return "\n".join(lines), not losses and all(run.is_whole for run in runs)


def _correct_bag(job: Job) -> tuple[list[CameraRun], list[str]]:
    with open_bag(job.source.path) as bag:
        cameras = {each.topic: each for each in find_cameras(bag, job.source)}
        outputs = {
            raw: _Output(job, CameraRun(camera), camera.color.is_present)
            for raw, camera in cameras.items()
        }
        runs = [output.run for output in outputs.values()]
        written = {cameras[raw].prefix + name for raw in cameras for name in outputs[raw].topics}
        job.frames.check(max(bag.counts[raw] for raw in cameras), job.source.path)
        seen: Counter[Topic] = Counter()
        with _create(job, "sqlite3" if bag.is_sqlite else "mcap", len(cameras)) as sink:
            carried = _carry(bag, written, sink) if isinstance(sink, BagWriter) else set()
            total = sum(bag.counts[topic] for topic in carried) or sum(
                job.frames.end(bag.counts[raw]) for raw in cameras
            )
            messages = bag.messages(carried or set(cameras))
            for message in tqdm(
                messages, "messages" if carried else "frames", total, leave=False, disable=None
            ):
                camera, index = cameras.get(message.topic), seen[message.topic]
                seen[message.topic] += 1
                if isinstance(sink, BagWriter) and (not camera or index in job.frames):
                    sink.write(message)
                if camera:
                    read = partial(camera.capture, message)
                    outputs[message.topic].add(index, message.time_ns, read, sink)
                if not carried and all(job.frames.ends_before(seen[raw]) for raw in cameras):
                    break
            _check_any_corrected(runs)
        return runs, bag.losses


def _correct_files(job: Job) -> tuple[list[CameraRun], list[str]]:
    files = RawFiles(job.source)
    run, index = CameraRun(files), -1
    output = _Output(job, run, has_color=False)
    with _create(job, "mcap", cameras=1) as sink:
        for index, time_ns, read in tqdm(numbered(files), "frames", leave=False, disable=None):
            if index in job.frames and isinstance(sink, BagWriter):
                sink.write_capture(files.prefix, read())
            output.add(index, time_ns, read, sink)
            if job.frames.ends_before(index + 1):
                break
        job.frames.check(index + 1, job.source.path)
        _check_any_corrected([run])
    return [run], files.losses


def _create(job: Job, storage: str, cameras: int) -> contextlib.AbstractContextManager[Sink]:
    if job.format in FILE_FORMATS:
        return create_files(job.destination, job.format, cameras)
    return create_bag(job.destination, job.format or storage)


def _carry(source: Bag, written: set[str], bag: BagWriter) -> set[Topic]:
    """Old and new outputs on one topic could not be told apart, so the old ones stay behind."""
    topics, bag.custom_data = source.topics, source.custom_data
    for extra in source.extras():
        bag.write_extra(extra)
    if replaced := [topic.name for topic in topics if topic.name in written]:
        _log.warning("the output replaces the input's %s", ", ".join(replaced))
    carried = [topic for topic in topics if topic.name not in written]
    for topic in carried:
        bag.declare(topic)
    return set(carried)


class _Output:
    """Writes what becomes of one camera's frames."""

    def __init__(self, job: Job, run: CameraRun, has_color: bool) -> None:
        self.run = run
        self._frames = job.frames
        files = FILE_FORMATS.get(job.format or "")
        defaults = files.defaults if files else ALL_TOPICS
        # Colour that was not asked for by name is not missed.
        self.topics = job.topics or [it for it in defaults if has_color or it in DEPTH_TOPICS]
        self._is_tum = bool(files and files.is_tum)
        self._last_photo: Photo | None = None
        self._mounted: tuple[str, Camera | None] | None = None

    def add(self, index: int, time_ns: int, read: Callable[[], Capture], sink: Sink) -> None:
        if index < self._frames.first:
            self.run.lead_in(self._frames.first - index, time_ns, read, self.topics)
        elif index in self._frames:
            with self.run.noting("skipped"):
                if self.run.admits(time_ns, capture := read()):
                    self._write(index, time_ns, capture, sink)

    def _write(self, index: int, time_ns: int, capture: Capture, sink: Sink) -> None:
        outputs, prefix = self.run.process(time_ns, capture, self.topics), self.run.recording.prefix
        if contents := self._contents(time_ns, capture, outputs):
            if isinstance(sink, BagWriter):
                self._write_messages(time_ns, capture, contents, sink)
            elif self._is_tum:  # its readers pair by time, so it needs a stamp
                stamp_ns, pose = capture.stamp_ns or time_ns, self.run.pose(time_ns, capture)
                sink.write_tum(prefix, index, stamp_ns, outputs.camera, pose, contents)
            else:
                header = Header(capture.stamp_ns, capture.frame_id)
                sink.write(prefix, index, header, outputs, contents)
            self.run.count(outputs)

    def _contents(self, time_ns: int, capture: Capture, outputs: Outputs) -> dict[str, Content]:
        lacking = set() if outputs.has_geometry else GEOMETRY_TOPICS.union(COLORED_TOPICS)
        topics = [name for name in self.topics if name not in lacking]
        if len(topics) < len(self.topics):
            self.run.note("left without depth", f"{outputs.geometry_error()}. {INTRINSICS_HINT}")
        contents = dict(outputs.contents)
        if outputs.view:
            clouds = driving_contents(self.run.navigate(time_ns, outputs.view))
            contents |= {name: clouds[name] for name in topics if name in clouds}
        if len(contents) < len(topics):
            with self.run.noting(WITHOUT_COLOR):
                width = self.run.recording.config.output.color_width
                contents |= _color_contents(topics, capture, outputs, width)
        return contents

    def _write_messages(
        self, time_ns: int, capture: Capture, contents: dict[str, Content], bag: BagWriter
    ) -> None:
        recording, photo = self.run.recording, capture.photo
        mounted = capture.frame_id, capture.color_camera
        if recording.config.output.publish_tf and mounted != self._mounted:
            self._mounted = mounted
            bag.write_mounts(time_ns, mounts(*mounted))
        for name, content in contents.items():
            source = photo if photo and name in PHOTO_TOPICS else capture
            if source is not self._last_photo:
                header = Header(source.stamp_ns, source.frame_id)
                bag.write_content(recording.prefix + name, time_ns, header, content)
        self._last_photo = photo


def _color_contents(
    topics: Sequence[str], capture: Capture, outputs: Outputs, width: int
) -> dict[str, Content]:
    photo, color = capture.photo, capture.color_camera
    if photo is None:
        raise InputError(f"{RAW_COLOR_TOPIC} has no image within 50 ms of the frame")
    if color is None:
        raise MissingInput(RAW_COLOR_INFO_TOPIC, "colour needs its calibration")
    plain = [topic for topic in topics if topic in PHOTO_TOPICS]
    contents = {topic: photo_content(topic, photo, color, width) for topic in plain}
    if aligned := [topic for topic in topics if topic in COLORED_TOPICS]:
        colored = ColoredDepth(outputs.rectifier, outputs.depth_rect, photo, color)
        contents |= {topic: colored_content(topic, colored) for topic in aligned}
    return contents


def _check_any_corrected(runs: list[CameraRun]) -> None:
    if not any(run.corrected for run in runs):
        account = "\n".join(run.summary() for run in runs)
        raise InputError(f"no frame could be corrected, so nothing was written\n{account}")
