"""A kernel that was first needed in the middle of a stream would stall the node."""

import subprocess
import sys

PROGRAM = """
from dataclasses import replace
from itertools import product
from numba.core.dispatcher import Dispatcher
from sra_ros.evaluation.rooms import camera_of
from sra_ros.evaluation.safety import CASES, troubled_frames
from sra_ros.pipeline.published import DEPTH_TOPICS
from sra_ros.sensors.frame import Capture
from sra_ros.pipeline.processor import Config, Processor
from sra_ros.sim.places import LIVED_IN
from sra_ros.sim.render import render

camera, processor = camera_of(128), Processor(Config.from_values({"remove_interreflections": True}))
place = render(LIVED_IN["doorway"], camera, processor.settings.frequencies_hz, 16, stride=4)
places = place, replace(place, v=100 * place.v)  # much of which saturates
cases = product(places, CASES.values())
frames = [next(troubled_frames(place, camera, case, 1, 0))[0] for place, case in cases]
processor.warm_up()
load = Dispatcher.compile
Dispatcher.compile = lambda kernel, types: print(kernel, types) or load(kernel, types)
for frame in frames:
    print(len(processor.process(Capture(0, "", frame, camera), DEPTH_TOPICS).shares()))
"""


def test_no_trouble_needs_a_kernel_that_warming_up_missed(warm):
    lines = subprocess.check_output([sys.executable, "-c", PROGRAM], text=True).splitlines()
    assert len(lines) > 20
    assert [line for line in lines if "Dispatcher" in line] == []
