import numpy as np
import pytest

from sra_ros.pipeline.rate import RateLimit

FRAME_NS = 10**9 // 30


def kept(stamps, rate_hz, limit=None):
    limit = limit or RateLimit()
    return [number for number, stamp in enumerate(stamps) if limit.admits(int(stamp), rate_hz)]


def jittered(frames):
    jitter = np.random.default_rng(0).integers(-4_000_000, 4_000_000, frames)
    return 18 * 10**17 + FRAME_NS * np.arange(frames) + jitter


@pytest.mark.parametrize(
    ("rate_hz", "step"), [(0, 1), (100, 1), (30, 1), (15, 2), (10, 3), (1, 30)]
)
def test_a_rate_that_divides_the_cameras_gives_equal_gaps_despite_jitter(rate_hz, step):
    assert kept(jittered(300), rate_hz) == list(range(0, 300, step))


@pytest.mark.parametrize("rate_hz", [0.7, 7, 12, 20, 25])
def test_any_other_rate_is_met_with_gaps_that_differ_by_one_frame(rate_hz):
    numbers = kept(FRAME_NS * np.arange(300), rate_hz)
    assert len(numbers) == pytest.approx(10 * rate_hz, abs=1)
    assert np.ptp(np.diff(numbers)) <= 1


@pytest.mark.parametrize("jump", [-100, 100])
def test_a_loop_or_a_pause_brings_neither_silence_nor_a_burst(jump):
    frames = [*range(200, 204), *range(200 + jump, 207 + jump)]
    assert kept(FRAME_NS * np.array(frames), 10) == [0, 3, 4, 7, 10]


def test_a_new_rate_holds_at_once():
    limit = RateLimit()
    assert kept([0, FRAME_NS], 0.001, limit) == [0]
    assert kept(FRAME_NS * np.arange(2, 6), 15, limit) == [0, 2]
