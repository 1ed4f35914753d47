"""What `Corrector` offers besides its settings."""

import inspect
import pickle
import weakref

import numpy as np
import pytest
from measurements import KINECT, QUICK, noisy, path

from sra_ros import Corrector, Reason, SraError
from sra_ros.core import table_cache
from sra_ros.core.settings import Settings
from sra_ros.core.table.file import read_table
from sra_ros.core.table.table import Recipe
from sra_ros.sensors.calibration.camera_errors import Calibration
from sra_ros.sensors.calibration.file import save_calibration
from sra_ros.support.declaration import specs

TRUTH = np.linspace(0.5, 4, 200)
V = noisy(400 * path(TRUTH))


def test_help_shows_every_setting_with_its_default():
    keywords = inspect.signature(Corrector).parameters
    assert all(keywords[name].default == getattr(Settings, name) for name in specs(Settings))


def test_it_takes_a_calibration_along_to_another_process(tmp_path):
    file = tmp_path / "camera.yaml"
    save_calibration(Calibration(KINECT, (1, 2, 1), (30, 0, 0)), file)
    seen = V * np.array([[np.exp(1j * np.radians(30))], [2], [1]])
    sent = pickle.dumps(Corrector(calibration_path=file, max_range=3, intrinsics=np.eye(3)))
    file.unlink()
    found = pickle.loads(sent).correct(seen).distance
    assert len(sent) < 10_000
    np.testing.assert_allclose(found[TRUTH < 2.9], TRUTH[TRUTH < 2.9], atol=0.03)
    assert np.isnan(found[TRUTH > 3.1]).all()


@pytest.mark.parametrize("is_named", [False, True])
def test_a_worker_that_is_sent_it_for_each_frame_reads_the_table_once(monkeypatch, is_named):
    settings = {"frequencies_hz": QUICK, "max_range": 3.21 + is_named}
    table_cache.load_table(Settings(**settings))
    file = table_cache.cache_path(Recipe.of(Settings(**settings)))
    sent = pickle.dumps(Corrector(**settings, lut_path=file if is_named else None).correct)
    reads = []
    monkeypatch.setattr(table_cache, "_in_use", weakref.WeakValueDictionary())  # a new process
    monkeypatch.setattr(table_cache, "read_table", lambda it: reads.append(it) or read_table(it))
    for _ in range(3):
        assert pickle.loads(sent)(400 * path(2, QUICK)).distance == pytest.approx(2, abs=0.02)
    assert reads == [file]


@pytest.mark.parametrize(
    "packed",
    [
        lambda v: v,
        list,
        lambda v: (v[0].data, v[1], v[2].data.tolist()),
        lambda v: [list(plane) for plane in v],
    ],
)
def test_masked_samples_are_missing(packed):
    mask = np.zeros(V.shape, bool)
    mask[1, ::2] = True
    result = Corrector().correct(packed(np.ma.array(V, mask=mask)))
    assert (result.reason[::2] == Reason.NO_DATA).all() and result.valid[1::2].all()


@pytest.mark.parametrize("intrinsics", [(1, 2, 3), np.eye(3)[::-1], "wide", (0, 1, 1, 1)])
def test_unusable_intrinsics_are_refused(intrinsics):
    with pytest.raises(SraError, match="intrinsics must be"):
        Corrector(intrinsics=intrinsics)
