import dataclasses
import pickle
from pathlib import Path

import numpy as np
import pytest
from sensors.flawed_camera import GAIN, OFFSET_DEG, WIGGLE_DEG, delayed, spoil, wall

from sra_ros.sensors.calibration.camera_errors import Calibration
from sra_ros.sensors.calibration.file import load_calibration, save_calibration
from sra_ros.sensors.kinect2.facts import FREQUENCIES_HZ
from sra_ros.support.errors import InputError

KNOWN = Calibration(
    frequencies_hz=FREQUENCIES_HZ,
    gain=GAIN,
    phase_offset_deg=OFFSET_DEG,
    wiggle_phase_sin_deg=WIGGLE_DEG,
    noise_sigma=(1, 2, 3),
    p0_scale=3.05e-5,
)
PATTERNED = dataclasses.replace(
    KNOWN,
    range_offset_m=0.03,
    image_size=(64, 48),
    pattern_phase_deg=[[1, 2, 3, 4, 5], [], [0] * 26 + [-7]],
    pattern_log_gain=[[0.1], [0, 0, 0, 0, 0, 0, -0.2], [1e-5]],
)
TYPED = "format_version: 1\nfrequencies_hz: [80e6, 16e6, 120e6]\n"


def test_known_errors_are_removed_and_the_input_is_left_alone():
    truth = wall(1.0)
    v = spoil(truth).astype(np.complex64)
    before = v.copy()
    assert np.abs(v / truth - 1).max() > 0.07
    assert np.abs(KNOWN.apply(v) / truth - 1).max() < 0.005
    np.testing.assert_array_equal(v, before)


@pytest.mark.parametrize("order", [1, 4, 6, 15])
def test_the_wiggle_follows_its_formula(order):
    phase = np.linspace(-3, 3, 101)
    calibration = Calibration(
        frequencies_hz=(20e6, 50e6),
        wiggle_order=order,
        wiggle_gain_cos=(0.01, 0),
        wiggle_gain_sin=(0.02, 0),
        wiggle_phase_cos_deg=(1, 0),
    )
    v = np.tile(7 * np.exp(1j * phase), (2, 1))
    wiggle = (0.01 + 1j * np.radians(1)) * np.cos(order * phase) + 0.02 * np.sin(order * phase)
    np.testing.assert_allclose(calibration.apply(v), [v[0] * np.exp(-wiggle), v[1]], rtol=2e-5)


def test_the_pattern_and_the_range_offset_follow_their_formula():
    x, y = np.meshgrid((np.arange(64) - 31.5) / 32, (np.arange(48) - 23.5) / 24)
    degrees = [x + 2 * y + 3 * x * x + 4 * x * y + 5 * y * y, 0 * x, -7 * y**6]
    pattern = np.exp([0.1 * x, -0.2 * x * x * y, 1e-5 * x] + 1j * np.radians(degrees))
    v = wall(1.0)
    np.testing.assert_allclose(
        delayed(PATTERNED.apply(v) * pattern, [0.03] * 3), KNOWN.apply(v), rtol=2e-6
    )


@pytest.mark.parametrize("shape", [(24, 32), (48, 60), (64, 48), (48 * 64,), (2, 48, 64), ()])
def test_a_pattern_serves_only_its_own_image(shape):
    v = np.ones((3, *shape), np.complex64)
    assert dataclasses.replace(KNOWN, range_offset_m=0.1).apply(v).shape == v.shape
    with pytest.raises(InputError, match=r"varies over an image of 64 × 48 .* change image_size"):
        PATTERNED.apply(v)


def test_a_pattern_scales_with_image_size():
    binned = dataclasses.replace(PATTERNED, image_size=(32, 24)).apply(np.ones((3, 24, 32)))
    whole = PATTERNED.apply(np.ones((3, 48, 64))).reshape(3, 24, 2, 32, 2).mean((2, 4))
    np.testing.assert_allclose(binned, whole, atol=1e-3)


def test_a_pickle_stays_small_after_use():
    PATTERNED.warm_up()
    stored = pickle.dumps(PATTERNED)
    assert len(stored) < 2000
    assert pickle.loads(stored) == PATTERNED


@pytest.mark.parametrize("calibration", [KNOWN, PATTERNED])
def test_saturated_missing_and_black_samples_keep_their_meaning(calibration):
    v = np.tile(np.array([np.inf, np.nan, 0, complex(1, -np.inf)], np.complex64), (3, 48, 16))
    np.testing.assert_array_equal(calibration.apply(v), v)


def test_a_measurement_of_other_frequencies_is_refused():
    with pytest.raises(InputError, match="has 3 frequencies"):
        KNOWN.apply(np.ones((2, 5), np.complex64))


def test_frequencies_can_be_reordered_but_not_replaced():
    v = wall(1.0)
    reordered = PATTERNED.for_frequencies((120e6, 80e6, 16e6))
    assert reordered.noise_sigma == (3, 1, 2)
    np.testing.assert_array_equal(reordered.apply(v[[2, 0, 1]]), PATTERNED.apply(v)[[2, 0, 1]])
    with pytest.raises(InputError, match="is for 80, 16, 120 MHz, but frequencies_hz is 80, 16, 1"):
        KNOWN.for_frequencies((80e6, 16e6, 100e6))


@pytest.mark.parametrize("calibration", [KNOWN, PATTERNED])
def test_a_saved_file_loads_unchanged(tmp_path, calibration):
    save_calibration(calibration, tmp_path / "camera.yaml")
    assert load_calibration(tmp_path / "camera.yaml") == calibration


def test_a_file_of_format_1_gives_what_its_release_gave():
    calibration = load_calibration(Path(__file__).with_name("format_1.yaml"))
    assert (calibration.noise_sigma, calibration.shot_noise) == ((2.0949, 1.4367, 2.3873), 0.020033)
    assert calibration.p0_scale == 2**-15
    then = [
        [105.208656 + 3.503152j, 32.532005 - 41.374435j],
        [94.262222 - 3.647261j, 25.806082 - 39.480228j],
        [100.690292 - 1.605974j, 29.302887 - 40.945591j],
    ]
    np.testing.assert_allclose(calibration.apply(np.array([[100, 30 - 40j]] * 3)), then, rtol=1e-6)


def test_the_rounded_p0_scale_stays_where_it_was_typed_or_fitted(tmp_path):
    old = Path(__file__).with_name("format_1.yaml").read_text(encoding="utf-8")
    (tmp_path / "edited.yaml").write_text(old.replace("3.1e-05", "0.000031"), encoding="utf-8")
    (tmp_path / "typed.yaml").write_text(TYPED + "p0_scale: 3.1e-05")
    save_calibration(dataclasses.replace(KNOWN, p0_scale=0.000031), tmp_path / "fitted.yaml")
    assert [load_calibration(path).p0_scale for path in tmp_path.iterdir()] == [0.000031] * 3


def test_the_manuals_example_means_what_it_says(tmp_path):
    manual = (Path(__file__).parents[3] / "docs/calibration.md").read_text(encoding="utf-8")
    (tmp_path / "typed.yaml").write_text(manual.split("```yaml")[1].split("```")[0], "utf-8")
    v = delayed(np.ones((2, 240, 320)), [0.03, 0.03], (40e6, 70e6))
    left = np.angle(load_calibration(tmp_path / "typed.yaml").apply(v), deg=True)
    np.testing.assert_allclose(
        left[:, [120, 120, 0], [160, 0, 160]], [[0] * 3, [0, -10, -10]], atol=0.1
    )


def test_frequencies_that_resolve_only_3_m_need_no_max_range(tmp_path):
    (tmp_path / "near.yaml").write_text("format_version: 1\nfrequencies_hz: [50e6, 100e6]")
    calibration = load_calibration(tmp_path / "near.yaml").for_frequencies((100e6, 50e6))
    assert calibration.frequencies_hz == (100e6, 50e6)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_typed_file_needs_only_what_it_knows(tmp_path, encoding):
    path = tmp_path / "typed.yaml"
    path.write_text(TYPED + "gain:\n  - 2\n  - '1'\n  - 0.5\n", encoding)
    calibration = load_calibration(path)
    assert (calibration.noise_sigma, calibration.p0_scale) == ((), 2**-15)
    np.testing.assert_allclose(calibration.apply(np.ones((3, 1), complex))[:, 0], [0.5, 1, 2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a calibration"),
        ("/**:\n  ros__parameters: {}", "not a calibration"),
        ("format_version: 3\nnew_key: 1", "format_version is 3.*upgrade"),
        ("format_version: 1", "frequencies_hz needs 2 to 5"),
        ("format_version: 1\nfrequencies_hz: [80, 16, 120]", "megahertz"),
        (TYPED + "gains: [1, 1, 1]", "did you mean gain"),
        (TYPED + "noise_sigma:", "noise_sigma has no value"),
        (TYPED + "range_offset_m: ~", "range_offset_m has no value"),
        (TYPED + "gain: ' '", "gain has no value"),
        (TYPED + "gain: [1, 1]", "gain needs 3 numbers"),
        (TYPED + "gain: [1, 0, 1]", "gain must be 0.01 to 100"),
        (TYPED + "gain: [1, .nan, 1]", "gain must be a number"),
        (TYPED + "gain: {1: 1, 2: 1, 3: 1}", "gain must be a list"),
        (TYPED + "wiggle_order: 16", "wiggle_order must be 1 to 15"),
        (TYPED + "pattern_phase_deg: [[1], [2], [3]]", "image_size needs the width and height"),
        (TYPED + "image_size: [64.5, 48]", "image_size needs"),
        (TYPED + "image_size: [1e6, 1e6]", "image_size needs"),
        (TYPED + "pattern_phase_deg: [1, 2, 3]", "needs a list of up to 27 numbers for each"),
        (TYPED + "pattern_log_gain: [[1], [2]]", "pattern_log_gain needs 3 lists"),
        (TYPED + "pattern_log_gain: [[1], [2], [[3]]]", "pattern_log_gain must be a number"),
        (TYPED + "gain:\n" + "- " * 5000, "nested deeper"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_bad_file_is_refused_by_name_and_cause(tmp_path, text, message):
    path = tmp_path / "bad.yaml"
    path.write_text(text)
    with pytest.raises(InputError, match=f"bad.yaml.*{message}"):
        load_calibration(path)
