import numpy as np
import pytest
from measurements import KINECT, path
from scipy.stats import gamma

from sra_ros.core.lanes.maths import turns
from sra_ros.core.model import diffuse, specular


def test_a_sharp_return_turns_once_in_half_a_wavelength():
    distances = np.array([0.0, 0.7, 1.249135])
    np.testing.assert_allclose(specular(KINECT, distances), path(distances))
    assert specular(KINECT, distances)[2, 2] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(("length", "shape"), [(0.3, 1.0), (1.5, 3.0)])
def test_a_tail_is_the_sum_of_its_sharp_returns(length, shape):
    delays = np.arange(0.0005, 20, 0.001)
    summed = path(1.2 + delays) @ gamma.pdf(delays, shape, scale=length / shape) * 0.001
    np.testing.assert_allclose(diffuse(KINECT, 1.2, length, shape), summed, atol=1e-4)


def test_the_polynomial_phase_is_within_its_stated_error():
    phases = np.linspace(-0.499, 0.499, 999)
    found = [turns(np.float32(z.real), np.float32(z.imag)) for z in 7 * np.exp(2j * np.pi * phases)]
    np.testing.assert_allclose(found, phases, atol=2e-6)
