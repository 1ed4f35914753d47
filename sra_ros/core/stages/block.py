"""A block: a run of pixels that is small enough to stay in the cache, with a row for each fact."""

from collections.abc import Sequence

from sra_ros.support.arrays import Floats
from sra_ros.support.lanes.flow import Variable, flagged, pick
from sra_ros.support.lanes.value import LANES

STRIP = 512
"""Columns of the image that pass through together."""
RIM = LANES
"""Room for the pixels on either side, where a block holds a row of the image."""
ENOUGH = 64
"""A queue is emptied once it holds so many."""
PITCH = STRIP + 2 * ENOUGH + 2 * RIM  # a strip may join a queue, and that queue another one

# The first six rows are the measurement, in units of noise_sigma.
VARIANCE = 6
LIGHT_ROWS = VARIANCE + 1
# A batch, which is ready to be looked up, adds what the maps say and its place on the canvas.
STRAY, FALSE_LIGHT, DISTURBED, TARGET, BATCH_ROWS = range(LIGHT_ROWS, LIGHT_ROWS + 5)


class Queue:
    """Gathers scattered pixels, so that the work on them is done in whole vectors."""

    def __init__(self, block: Floats) -> None:
        self.block, self.count = block, Variable(0)

    def add(self, flag: bool, facts: Sequence[float]) -> None:
        for lane in flagged(flag):
            self.block[: len(facts), self.count.value] = [pick(fact, lane) for fact in facts]
            self.count.value += 1
