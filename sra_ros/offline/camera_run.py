"""The node's own processing, fed from a recording."""

import logging
from collections import Counter
from collections.abc import Sequence

from sra_ros.pipeline.config import Config
from sra_ros.pipeline.outputs import Outputs
from sra_ros.pipeline.processor import Processor
from sra_ros.sensors.camera import Camera
from sra_ros.sensors.checks.setup import check_setup
from sra_ros.sensors.frame import Capture
from sra_ros.support.errors import InputError

_log = logging.getLogger(__name__)

INTRINSICS_HINT = "Give the camera's focal lengths and centre as --intrinsics FX,FY,CX,CY"

_MOST_CAUSES = 10


class CameraRun:
    """Processes one camera's frames, and keeps count of what became of them."""

    def __init__(self, name: str, config: Config, intrinsics: Sequence[float] = ()) -> None:
        """`intrinsics` (fx, fy, cx, cy, then any distortion) overrule the recording's."""
        self.name = name
        self.processor = Processor(config)
        self.corrected = 0
        self.problems: Counter[str] = Counter()
        self._intrinsics = tuple(intrinsics)
        self._checked = False

    def process(self, capture: Capture) -> Outputs:
        processor = self.processor
        processor.set_p0_tables(capture.p0_tables)
        processor.set_camera(capture.camera)
        if self._intrinsics:
            height, width = processor.decode(capture.frame).shape[1:]
            fx, fy, cx, cy, *distortion = self._intrinsics
            processor.set_camera(Camera(width, height, fx, fy, cx, cy, tuple(distortion)))
        outputs = processor.process(capture.frame)
        if not self._checked:
            self._checked = True
            for fault in check_setup(
                outputs.measurement, processor.settings, processor.config.sensor
            ):
                _log.warning("%s: %s", self.name, fault)
        return outputs

    def note(self, outcome: str, cause: InputError | str) -> None:
        """Count a frame that went wrong, and log the first of each kind."""
        problem = f"{outcome}: {cause}"
        if problem not in self.problems and len(self.problems) >= _MOST_CAUSES:
            problem = f"{outcome} for other causes"
        if problem not in self.problems:
            _log.warning("%s: a frame was %s", self.name, problem)
        self.problems[problem] += 1

    def summary(self) -> str:
        lines = [f"{self.name}: corrected {_frames(self.corrected)}"]
        lines += [f"  {_frames(count)} {problem}" for problem, count in self.problems.items()]
        return "\n".join(lines)


def _frames(count: int) -> str:
    return f"{count:,} frame" + "s" * (count != 1)
