"""The node's own processing, fed from a recording."""

import contextlib
import functools
import logging
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

import numpy as np

from sra_ros.core.result import Reason
from sra_ros.navigation.navigator import Clouds, Navigator
from sra_ros.navigation.thinning import View
from sra_ros.pipeline.outputs import DRIVING_TOPICS, Outputs
from sra_ros.pipeline.processor import Processor
from sra_ros.pipeline.rate import RateLimit
from sra_ros.recordings.correcting.first_frame import check_first_frame
from sra_ros.recordings.recording import OpenCamera, RecordedCamera
from sra_ros.sensors.decoding.steps import REMEMBERED_FRAMES
from sra_ros.sensors.frame import Capture
from sra_ros.support.arrays import Floats
from sra_ros.support.errors import InputError

_log = logging.getLogger(__name__)

_MOST_CAUSES = 10
_SLOWEST_POSES_NS = 10**9
WITHOUT_COLOR = "left without colour"
_UNLIT = (Reason.DARK, Reason.SATURATED, Reason.NO_DATA)
_REMEDIES = {
    Reason.AMBIGUOUS: "Dim light, glass or mirrors can cause that. In a plain, bright scene, "
    "check --frequencies-hz, --invert-phase and the calibration",
    Reason.TOO_NEAR: "Check --min-range, --layout and the unit of the phase",
    Reason.TOO_FAR: "Check --max-range, --frequencies-hz and --invert-phase",
}


class CameraRun:
    """Processes one camera's frames, and keeps count of what became of them."""

    def __init__(self, recording: OpenCamera) -> None:
        self.recording = recording
        self.name = recording.name
        self.corrected = 0
        self.problems: Counter[str] = Counter()
        self._config = recording.config
        self._pixels: Counter[Reason] = Counter()
        self.navigator = Navigator()
        self.is_whole = True
        """Whether each frame got its depth. A colour camera often starts late, so it may lack."""
        self._faults: dict[bool, str] = {}
        self._checked = False
        self._limit, self._passed_over = RateLimit(), 0
        self._unposed = 0

    @functools.cached_property
    def processor(self) -> Processor:
        """Made only once a frame has been decoded, because it may have to build a table."""
        return Processor(self._config)

    def admits(self, time_ns: int, capture: Capture) -> bool:
        """Whether `max_rate` lets this frame through."""
        is_kept = self._limit.admits(capture.stamp_ns or time_ns, self._config.output.max_rate)
        self._passed_over += not is_kept
        return is_kept

    def process(self, time_ns: int, capture: Capture, wanted: Collection[str] = ()) -> Outputs:
        """The time of recording stands in for a missing stamp, so that a cut is still noticed."""
        if not self._checked:
            for fault in check_first_frame(self.recording, capture):
                _log.warning("%s: %s", self.name, fault)
            self._checked = True
        return self.processor.process(
            replace(capture, stamp_ns=capture.stamp_ns or time_ns), wanted
        )

    def lead_in(
        self, ahead: int, time_ns: int, read: Callable[[], Capture], wanted: Collection[str] = ()
    ) -> None:
        """Take in a frame that is so far `ahead` of those asked for, if they depend on it."""
        output, driving = self._config.output, set(wanted).intersection(DRIVING_TOPICS)
        if ahead <= REMEMBERED_FRAMES or output.average_frames > 1 or output.max_rate or driving:
            with contextlib.suppress(InputError):
                capture = read()
                is_kept = self._limit.admits(capture.stamp_ns or time_ns, output.max_rate)
                if is_kept and (view := self.process(time_ns, capture, driving).view):
                    self.navigate(time_ns, view)

    def pose(self, time_ns: int, capture: Capture) -> "Floats | None":
        """4 × 4, from the optical frame to `odom_frame`, if the transforms span its stamp."""
        self._read_transforms(time_ns + _SLOWEST_POSES_NS)
        frames = self._config.robot.odom_frame, capture.frame_id
        found = self.navigator.transforms.look_up(*frames, capture.stamp_ns or time_ns)
        if found and not found.late_ns:
            return found.matrix
        self._unposed += 1
        return None

    def _read_transforms(self, time_ns: int) -> None:
        if isinstance(self.recording, RecordedCamera):
            for message in self.recording.transforms.until(time_ns):
                self.navigator.transforms.add(message.fields, message.is_static)

    def navigate(self, time_ns: int, view: View) -> Clouds:
        """Call it once for each frame, in the recording's order."""
        self._read_transforms(time_ns)
        clouds = self.navigator.advance(view, self._config.robot)
        if fault := self.navigator.fault:
            self._faults[fault.is_error] = fault.text
        return clouds

    def count(self, outputs: Outputs) -> None:
        """Count a frame that was corrected."""
        self.corrected += 1
        for reason in Reason:
            self._pixels[reason] += int(np.count_nonzero(outputs.reason == reason.value))

    def note(self, outcome: str, cause: InputError | str) -> None:
        """Count a frame that went wrong, and log the first of each kind."""
        self.is_whole &= outcome == WITHOUT_COLOR
        problem = f"{outcome}: {cause}"
        if problem not in self.problems and len(self.problems) >= _MOST_CAUSES:
            problem = f"{outcome} for other causes"
        if problem not in self.problems:
            _log.warning("%s: a frame was %s", self.name, problem)
        self.problems[problem] += 1

    @contextlib.contextmanager
    def noting(self, outcome: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.note(outcome, error)

    def summary(self) -> str:
        lines = [f"{self.name}: corrected {_frames(self.corrected)}"]
        if total := self._pixels.total():
            shares = {reason: count / total for reason, count in self._pixels.items()}
            shown = [
                reason for reason in Reason if reason is Reason.VALID or shares[reason] >= 5e-4
            ]
            lines += ["  pixels: " + ", ".join(f"{shares[it]:.1%} {it.words}" for it in shown)]
        if self._passed_over:
            lines += [f"  {_frames(self._passed_over)} left out for max_rate"]
        if self._unposed:
            lines += [
                f"  {_frames(self._unposed)} without a pose: no transform of that time leads to "
                f"{self._config.robot.odom_frame}. --odom-frame names another frame"
            ]
        lines += [f"  {_frames(count)} {problem}" for problem, count in self.problems.items()]
        lines += [f"  obstacles: {text}" for text in self._faults.values()]
        return "\n".join([*lines, *(f"  {warning}" for warning in self.warnings())])

    def warnings(self) -> list[str]:
        lit = self._pixels.total() - sum(self._pixels[reason] for reason in _UNLIT)
        return [
            f"Warning: most of the lit pixels are {reason.words}. {remedy}"
            for reason, remedy in _REMEDIES.items()
            if 2 * self._pixels[reason] > lit
        ]


def _frames(count: int) -> str:
    return f"{count:,} frame" + "s" * (count != 1)
