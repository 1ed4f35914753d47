import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sra_ros.sensors.calibration.camera_errors import Calibration

SIDE = st.integers(1, 19)


@given(SIDE, SIDE, st.integers(0, 27))
def test_a_pattern_of_phases_keeps_each_amplitude_in_any_image(width, height, terms):
    calibration = Calibration(
        frequencies_hz=(20e6, 50e6),
        image_size=(width, height),
        pattern_phase_deg=[[30] * terms, [-5]],
    )
    amplitude = np.arange(2.0 * height * width).reshape(width, height, 2).T
    np.testing.assert_allclose(np.abs(calibration.apply(amplitude)), amplitude, rtol=1e-5)
