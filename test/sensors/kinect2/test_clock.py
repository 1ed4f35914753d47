import numpy as np
import pytest

from sra_ros.sensors.kinect2.clock import TICK_NS, DeviceClock

MS = 10**6
TICKS = 266 * np.arange(3000)


def stamps(ticks, arrivals):
    clock = DeviceClock()
    return np.array([clock.stamp(int(t), int(a)) for t, a in zip(ticks, arrivals, strict=True)])


@pytest.mark.parametrize("drift", [-200e-6, 0, 200e-6])
def test_stamps_follow_the_device_through_jitter_drift_and_a_wrap(drift):
    truth = 10**12 + TICKS * TICK_NS * (1 + drift)
    arrivals = truth + np.random.default_rng(0).exponential(8 * MS, len(truth))
    found = stamps((TICKS + 2**32 - 300_000) % 2**32, arrivals)
    assert (found <= arrivals).all()
    assert np.abs(found - truth)[100:].max() < 3 * MS
    assert np.diff(found)[100:].std() < 0.2 * MS


@pytest.mark.parametrize("jump_ns", [-(10**11), 10**11])
def test_stamps_follow_a_jump_of_the_hosts_clock(jump_ns):
    arrivals = 10**12 + TICKS * TICK_NS + jump_ns * (TICKS > 266 * 100)
    np.testing.assert_array_equal(stamps(TICKS, arrivals)[120:], arrivals[120:])
