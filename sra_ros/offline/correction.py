"""Correcting a whole recording, one frame at a time."""

import contextlib
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from sra_ros.offline.camera_run import CameraRun
from sra_ros.offline.frame_files import FILE_FORMATS, FrameFiles, create_files
from sra_ros.pipeline.outputs import GEOMETRY_TOPICS
from sra_ros.pipeline.published import depth_content
from sra_ros.recordings.bags.cdr import Header
from sra_ros.recordings.bags.reader import Bag, open_bag
from sra_ros.recordings.bags.storage import Topic
from sra_ros.recordings.bags.writer import BagWriter, create_bag
from sra_ros.recordings.kinds import is_raw_input
from sra_ros.recordings.raw_files.reader import RawFiles
from sra_ros.recordings.recording import find_cameras
from sra_ros.recordings.source import INTRINSICS_HINT, Source
from sra_ros.sensors.frame import Capture
from sra_ros.support.errors import InputError
from sra_ros.support.progress import with_progress

_log = logging.getLogger(__name__)

Sink = BagWriter | FrameFiles


@dataclass(frozen=True)
class Job:
    source: Source
    destination: Path
    format: str | None
    """A bag's storage or one of FILE_FORMATS. None: a bag like the input."""
    topics: Sequence[str]


def correct_recording(job: Job) -> str:
    """Returns an account of what was corrected, skipped and lost."""
    runs, losses = _correct_files(job) if is_raw_input(job.source.path) else _correct_bag(job)
    lines = [run.summary() for run in runs]
    if losses:
        lines += ["The input is damaged. What could be read was kept:"]
        lines += [f"  {loss}" for loss in losses]
    return "\n".join(lines)


def _correct_bag(job: Job) -> tuple[list[CameraRun], list[str]]:
    with open_bag(job.source.path) as bag:
        cameras = {each.topic: each for each in find_cameras(bag, job.source)}
        runs = {raw: CameraRun(camera) for raw, camera in cameras.items()}
        written = {camera.prefix + topic for camera in cameras.values() for topic in job.topics}
        with _create(job, "sqlite3" if bag.is_sqlite else "mcap") as sink:
            carried = _carry(bag, written, sink) if isinstance(sink, BagWriter) else set()
            wanted = carried or set(cameras)
            total = sum(bag.counts[topic] for topic in wanted)
            for message in with_progress(bag.messages(wanted), total, "messages"):
                if isinstance(sink, BagWriter):
                    sink.write(message)
                if camera := cameras.get(message.topic):
                    run = runs[message.topic]
                    with _skipping_bad_frame(run):
                        capture = camera.capture(message)
                        _correct(job, run, message.time_ns, capture, sink)
            _check_any_corrected(list(runs.values()))
        return list(runs.values()), bag.losses


def _correct_files(job: Job) -> tuple[list[CameraRun], list[str]]:
    files = RawFiles(job.source)
    run = CameraRun(files)
    with _create(job, "mcap") as sink:
        for capture in with_progress(files.captures(), None, "frames"):
            if isinstance(sink, BagWriter):
                sink.write_capture(files.prefix, capture)
            with _skipping_bad_frame(run):
                _correct(job, run, capture.stamp_ns, capture, sink)
        _check_any_corrected([run])
    return [run], files.losses


def _create(job: Job, storage: str) -> contextlib.AbstractContextManager[Sink]:
    if job.format in FILE_FORMATS:
        return create_files(job.destination, job.format)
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


@contextlib.contextmanager
def _skipping_bad_frame(run: CameraRun) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        run.note("skipped", error)


def _correct(job: Job, run: CameraRun, time_ns: int, capture: Capture, sink: Sink) -> None:
    prefix = run.recording.prefix
    outputs, header = run.process(capture), Header(capture.stamp_ns, capture.frame_id)
    topics = [name for name in job.topics if outputs.has_geometry or name not in GEOMETRY_TOPICS]
    if len(topics) < len(job.topics):
        run.note("left without depth", f"{outputs.geometry_error()}. {INTRINSICS_HINT}")
    if not topics:
        return
    if isinstance(sink, FrameFiles):
        sink.write(prefix, header, outputs, topics)
    else:
        for name in topics:
            sink.write_content(prefix + name, time_ns, header, depth_content(name, outputs))
    run.count(outputs)


def _check_any_corrected(runs: list[CameraRun]) -> None:
    if not any(run.corrected for run in runs):
        account = "\n".join(run.summary() for run in runs)
        raise InputError(f"no frame could be corrected, so nothing was written\n{account}")
