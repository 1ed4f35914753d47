from pathlib import Path

import numpy as np
import pytest

from sra_ros import Corrector, SraError
from sra_ros.core.settings import Settings


@pytest.mark.parametrize(
    "typed",
    [
        [80_000_000, 16_000_000, 120_000_000],
        ["80e6", 16e6, "1.2E8"],
        "[80e6, 16e6, 120e6]",
        np.array([80e6, 16e6, 120e6], "f4"),
    ],
)
def test_frequencies_may_be_typed_in_any_way(typed):
    assert Settings(frequencies_hz=typed) == Settings()


def test_the_default_range_shrinks_to_what_the_frequencies_resolve():
    assert Settings(frequencies_hz=(50e6, 100e6)).max_range == 2.997


def test_numbers_words_and_paths_are_normalised():
    settings = Settings(max_range=5, method=" Paper", use_neighbors="no", lut_path=Path("~/a.lut"))
    assert (settings.max_range, settings.method, settings.use_neighbors) == (5.0, "paper", False)
    assert settings.lut_path == str(Path.home() / "a.lut")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"frequencies_hz": (80, 16, 120)}, "megahertz"),
        ({"frequencies_hz": (80e6,)}, "2 to 5 frequencies"),
        ({"frequencies_hz": (80e6, 80e6, 16e6)}, "twice"),
        ({"frequencies_hz": (80e6, 120e6), "max_range": 4}, "resolve only 3.74 m"),
        ({"max_range": 19}, "resolve only 18.73 m"),
        ({"min_range": 5}, "below max_range"),
        ({"noise_sigma": (1, 2)}, "or 3 for 3 frequencies"),
        ({"noise_sigma": 0}, "noise_sigma must be"),
        ({"epsilon": float("nan")}, "epsilon must be a number"),
        ({"threads": 1.5}, "whole number"),
        ({"method": "best"}, "one of posterior, paper"),
        ({"epsilom": 0.1}, "did you mean epsilon"),
    ],
)
def test_an_unusable_setting_is_refused_with_its_cause(settings, cause):
    with pytest.raises(SraError, match=cause):
        Corrector(**settings)
