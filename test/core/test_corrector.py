"""The library's contract."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from measurements import noisy, path, two_paths

from sra_ros import Corrector, Reason, SraError

SLOPE = np.add.outer(np.linspace(1, 2, 70), np.linspace(0, 1, 600))
IMAGE = noisy(200 * (path(SLOPE) + 0.8 * path(SLOPE + 1.1))).astype(np.complex64)


@pytest.fixture(scope="module")
def corrector():
    return Corrector()


def assert_same(a, b):
    for name in ("distance", "valid", "confidence", "reason"):
        np.testing.assert_array_equal(getattr(a, name), getattr(b, name))


def test_it_works_without_importing_ros():
    script = "import sys, sra_ros; sra_ros.Corrector().correct([1j, 1, 1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "numba" in modules
    assert "rclpy" not in modules


@pytest.mark.parametrize(
    "shape", [(), (0,), (5,), (0, 4), (4, 0), (1, 1), (1, 300), (300, 1), (3, 257)]
)
def test_results_have_the_shape_of_a_plane(corrector, shape):
    v = 300 * path(np.full(shape, 1.5))
    result = corrector.correct(v)
    assert {getattr(result, name).shape for name in vars(result)} == {shape}
    np.testing.assert_allclose(result.distance, 1.5, atol=0.01)
    np.testing.assert_allclose(corrector.uncorrected(v), np.full(shape, 1.5), atol=0.002)


def test_a_later_call_changes_neither_an_earlier_result_nor_its_input(corrector):
    v = IMAGE.copy()
    first = corrector.correct(v)
    corrector.correct(300 * path(np.full(SLOPE.shape, 3.0)))
    np.testing.assert_array_equal(v, IMAGE)
    assert v.flags.writeable
    assert_same(first, corrector.correct(IMAGE))


def test_any_memory_layout_gives_the_same(corrector):
    expected = corrector.correct(IMAGE)
    for v in (np.asfortranarray(IMAGE), IMAGE.astype(">c8"), IMAGE.astype(complex)):
        assert_same(corrector.correct(v), expected)


def test_threads_change_nothing(corrector):
    expected = corrector.correct(IMAGE)
    assert_same(Corrector(threads=3).correct(IMAGE), expected)
    with ThreadPoolExecutor(4) as pool:
        for result in list(pool.map(corrector.correct, [IMAGE, IMAGE[:, :9]] * 4))[::2]:
            assert_same(result, expected)


def test_the_frequencies_may_come_in_any_order(corrector):
    reordered = Corrector(frequencies_hz=(120e6, 80e6, 16e6))
    assert_same(reordered.correct(IMAGE[[2, 0, 1]]), corrector.correct(IMAGE))


def test_without_neighbors_an_image_is_unrelated_pixels(corrector):
    alone = Corrector(use_neighbors=False).correct(IMAGE).distance
    np.testing.assert_array_equal(alone.ravel(), corrector.correct(IMAGE.reshape(3, -1)).distance)


def test_each_invalid_pixel_has_its_reason(corrector):
    v = 300 * path([1.0, 0.1, 6.0, 1.0, 1.0, 1.0, 1.0])
    v[:, 3] *= 0.01
    v[0, 4], v[1, 5], v[2, 6] = np.inf, np.nan, 1e30
    result = corrector.correct(v)
    names = ["VALID", "TOO_NEAR", "TOO_FAR", "DARK", "SATURATED", "NO_DATA", "SATURATED"]
    assert [Reason(reason).name for reason in result.reason] == names
    assert result.valid.tolist() == np.isfinite(result.distance).tolist() == [True] + [False] * 6
    assert not result.confidence[3:].any()


def test_the_threshold_cuts_at_that_confidence():
    v = noisy(two_paths()[1], 20)
    result = Corrector(noise_sigma=20, invalidation_threshold=0.95).correct(v)
    doubted = result.reason == Reason.AMBIGUOUS
    assert result.confidence[doubted].max() < 0.95 <= result.confidence[result.valid].min()


@pytest.mark.parametrize(
    ("v", "cause"),
    [
        (np.ones((3, 4)), "must be complex"),
        (np.ones((4, 5, 3), complex), r"need \(3, H, W\)"),
        (np.ones((3, 2, 2, 2), complex), "has shape"),
        ([[1j], [1j, 1j], []], "not an array"),
        (np.broadcast_to(1j, (3, 10**5, 10**5)), "the limit is"),
    ],
)
def test_unusable_input_is_refused_with_its_cause(corrector, v, cause):
    with pytest.raises(SraError, match=cause):
        corrector.correct(v)


def test_an_image_of_two_returns_gives_the_first():
    """The library's example, which looks like a cover's light or another camera's."""
    v = 200 * path(1.5) + 400 * path(2.4)
    distance = Corrector().correct(v[:, None, None] * np.ones((40, 40))).distance
    np.testing.assert_allclose(distance, 1.5, atol=0.02)


FORK = """
import os, threading
import numpy as np
from sra_ros import Corrector
from sra_ros.support import threads

threads._PIXELS_FOR_A_THREAD = 1
corrector, v = Corrector(threads=2), np.full((3, 200, 200), 90 + 20j)
expected = corrector.correct(v).distance
threading.Thread(target=lambda: [corrector.correct(v) for _ in iter(int, 1)], daemon=True).start()
for _ in range(10):
    if (child := os.fork()) == 0:
        os._exit(not np.array_equal(corrector.correct(v).distance, expected, equal_nan=True))
    assert os.waitpid(child, 0)[1] == 0
os._exit(0)
"""


def test_a_child_that_is_forked_during_a_correction_can_correct(warm):
    subprocess.run([sys.executable, "-W", "ignore", "-c", FORK], check=True, timeout=120)
