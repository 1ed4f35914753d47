"""Whatever a message says, the kernels stay inside their arrays."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from raw_frames import FREQUENCIES, TYPES

from sra_ros.sensors.decoding.beams import blank_beams
from sra_ros.sensors.decoding.decoder import Decoder
from sra_ros.sensors.frame import RawFrame
from sra_ros.sensors.kinect2.facts import P0_RESPONSE_BYTES, PACKET_BYTES
from sra_ros.sensors.settings import SensorSettings
from sra_ros.support.errors import InputError

seeds = st.integers(0, 2**32)
lies = st.sampled_from([0] * 8 + [-1, 1, 7, -(2**31), 2**31])


@settings(max_examples=300)
@given(
    st.tuples(st.integers(2, 5), st.sampled_from([2, 2, 3, 4, 16])),
    st.tuples(st.integers(1, 5), st.sampled_from([1, 2, 103, 512, 513])),
    st.tuples(st.sampled_from(["16S", "32S", "32F", "64F"]), st.booleans(), st.booleans()),
    st.tuples(lies, lies, lies),
    st.integers(0, 5),
    st.integers(1, 4),
    seeds,
)
def test_any_frame_is_decoded_or_refused(counts, size, form, lie, padding, threads, seed):
    (count, samples), (height, width), (kind, stacked, big_endian) = counts, size, form
    rows, channels = (height * count * samples, 1) if stacked else (height, count * samples)
    step = width * channels * np.dtype(TYPES[kind]).itemsize + padding
    data = np.random.default_rng(seed).bytes(step * rows)
    frame = RawFrame(
        rows + lie[0], width + lie[1], f"{kind}C{channels}", step + lie[2], big_endian, data
    )
    sensor = SensorSettings(samples_per_frequency=samples)
    try:
        v = Decoder((1e7,) * count, sensor, threads=threads).decode(frame)
    except InputError:
        assert any(lie)
    else:
        assert v.shape == (count, height, frame.width)
        assert not (np.abs(v[np.isfinite(v)]) > 3e15).any()


@pytest.mark.parametrize("binning", [1, 2])
@settings(max_examples=4)
@given(st.permutations(FREQUENCIES), st.integers(2, 3), st.integers(1, 7), seeds)
def test_any_packet_is_decoded(binning, frequencies, count, threads, seed):
    rng = np.random.default_rng(seed)
    decoder = Decoder(tuple(frequencies[:count]), SensorSettings(), threads=threads)
    decoder.set_p0_tables(rng.bytes(P0_RESPONSE_BYTES))
    packet = RawFrame.from_packet(rng.bytes(PACKET_BYTES))
    v, _, sums = decoder.decode_with_steps(packet, None, binning)
    assert v.shape == (count, 424 // binning, 512 // binning)
    assert np.isfinite(v).mean() > 0.99 and np.abs(v[np.isfinite(v)]).max() < 36000
    blank_beams(v, sums, 0.0)
