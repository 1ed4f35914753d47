import numpy as np
import pytest

from sra_ros.core.brightness import lighting
from sra_ros.core.settings import Settings

OTHER = (198e6, 189e6, 54e6)


@pytest.mark.parametrize(
    ("settings", "white"),
    [
        ({}, 1445),
        ({"frequencies_hz": (16e6, 80e6, 120e6)}, 1445),
        ({"noise_sigma": 0.02}, 14.45),
        ({"white_level": 1600, "noise_sigma": 40}, 1600),
        ({"frequencies_hz": OTHER}, None),
        ({"frequencies_hz": OTHER, "white_level": 300}, 300),
    ],
)
def test_white_is_known_of_a_kinect_or_if_it_is_given(settings, white):
    assert lighting(Settings(**settings)).white == pytest.approx(white)


def test_only_a_kinect_has_a_kinects_fall_off():
    z = np.cos(np.radians([0, 25, 30, 36]))
    kinect, other = lighting(Settings()), lighting(Settings(frequencies_hz=OTHER, white_level=300))
    assert kinect.fall_off(z) == pytest.approx([1, 0.8, 0.48, 0.2], abs=0.04)
    assert (kinect.most_light(z) == kinect.fall_off(z)).all()
    assert (other.fall_off(z) <= kinect.fall_off(z)).all()
    assert (other.most_light(z) == 1).all()
