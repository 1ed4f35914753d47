import re

import pytest
from PIL import Image

from sra_ros.ros.trial.delivery import measure_delivery
from sra_ros.support.errors import SettingError


def test_the_demo_shows_the_error_falling_and_draws_it(sra, warm, tmp_path):
    demo = sra("demo", cwd=tmp_path)
    assert demo.wait(120) == 0  # it compiles the renderer
    before, after = map(float, re.findall(r"Error \w+: +mean ([\d.]+) cm", demo.output))
    assert after < before / 2
    assert float(re.search(r"Frame rate: +([\d.]+) Hz", demo.output)[1]) > 0
    with Image.open(tmp_path / "demo.png") as picture:
        assert picture.width > 1000


def test_the_demo_refuses_a_missing_folder_before_it_starts(sra, tmp_path):
    demo = sra("demo", "--output", tmp_path / "absent" / "demo.png")
    assert demo.wait() == 1
    assert "there is no folder" in demo.output


def test_delivery_of_packets_is_measured(warm):
    delivery = measure_delivery(frames=4, rate_hz=4, packets=True)
    assert 0 < delivery.clouds_received <= delivery.frames_sent == 4
    assert 0 < delivery.latency_median_ms <= delivery.latency_p99_ms
    assert 0 < delivery.processor_ms < 1000
    assert 50 < delivery.memory_start_mb < 600
    assert 50 < delivery.memory_end_mb < 600


def test_delivery_needs_frames_and_a_rate():
    with pytest.raises(SettingError, match="must be positive"):
        measure_delivery(frames=0, rate_hz=30, packets=False)
