import numpy as np
from measurements import path

from sra_ros.evaluation.godbaz import FREQUENCIES_HZ, first_of_two_returns


def test_it_is_exact_for_two_blurred_returns_without_noise():
    first = np.linspace(0.3, 3.0, 50)
    blur = 0.9 ** np.arange(1, 5)[:, None]
    v = path(first, FREQUENCIES_HZ) + 3 * blur * path(first + 1.2, FREQUENCIES_HZ)
    np.testing.assert_allclose(first_of_two_returns(v), first, atol=1e-6)
