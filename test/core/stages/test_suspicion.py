import numpy as np

from sra_ros.core.best_path import make_search
from sra_ros.core.foreign.sources import Sources
from sra_ros.core.stages.suspicion import Guard, Notes, is_beyond_doubt, judge_light


def test_the_quick_test_passes_no_pixel_that_the_full_one_would_doubt():
    rng, search, passed = np.random.default_rng(0), make_search((16e6, 80e6, 120e6), 12, 6), 0
    for _ in range(5000):
        level, stray, false_light, *strays = np.exp(rng.uniform(-2, 7, 6))
        distance, confidence = np.exp(rng.uniform(-3, 2)), rng.uniform(0.8, 1)
        sources = Sources(distance + rng.normal(0, 0.5, 3), sorted(strays)[::-1], ())
        guard = Guard(True, True, 0.2, sources, 0.1 * (rng.random() < 0.1), (), (), search)
        v = np.ravel([level * rng.uniform(0.5, 1.5, 3), rng.random(3)], "F")
        pixel = (
            v,
            distance,
            confidence,
            Notes(stray / 9, false_light / 9, rng.random() < 0.3),
            guard,
        )
        if is_beyond_doubt(*pixel):
            passed += 1
            assert judge_light(*pixel)[:2] == (confidence, False)
    assert 500 < passed < 4500
