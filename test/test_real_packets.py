"""`tools/real_packets.py`, on simulated files in the layout of the real ones."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from sra_ros import SraError
from sra_ros.sensors.lenses.camera import KINECT2_CAMERA as CAMERA
from sra_ros.sim.camera import encode_packet, make_p0_response
from sra_ros.sim.obstacles import wall

h5py = pytest.importorskip("h5py", reason="only this tool needs h5py")
main = runpy.run_path(str(Path(__file__).parents[1] / "tools/real_packets.py"))["main"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A box in the upper left of a room, and a curtain in the lower right."""
    monkeypatch.chdir(tmp_path)
    z, tables = np.full((424, 512), 3.0), make_p0_response()
    z[:150, :200] = 1.5
    v = wall(CAMERA, z, 0.6).v
    z[300:, 300:], v[:, 300:, 300:] = 2, (v + wall(CAMERA, 2, 0.15).v)[:, 300:, 300:]
    z[200:220] = 0
    for name in ("logs", "data"):
        (tmp_path / name).mkdir()
    (1000 * z[:, 510:0:-1]).T.astype("<f4").tofile("data/library_gt.bin")
    with h5py.File("logs/library.h5", "w") as file:
        file["P0Tables"] = np.frombuffer(tables, np.uint8)
        for n in range(2):
            file[f"Frame_{n}/Ir"] = np.frombuffer(encode_packet(v, tables, 3, n), np.uint8)
    return tmp_path


def test_it_scores_both_depths_and_draws_them(folder, capsys):
    main(folder)
    rows = [line.split("|")[3:5] for line in capsys.readouterr().out.splitlines()[2:4]]
    (inliers, outliers), (_, outliers_before) = np.array(rows, float)
    assert inliers > 93 and outliers < 0.5 and outliers_before > 5
    assert (folder / "real_packets.png").read_bytes().startswith(b"\x89PNG")


def test_it_names_what_is_wrong(folder):
    with pytest.raises(SraError, match="holds no data/"):
        main(folder / "logs")
    with h5py.File("logs/library.h5", "a") as file:
        del file["P0Tables"]
    with pytest.raises(SraError, match=r"library\.h5.*P0Tables"):
        main(folder)
    Path("data/library_gt.bin").write_bytes(b"short")
    with pytest.raises(SraError, match="510 × 424"):
        main(folder)
