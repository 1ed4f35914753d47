"""Score real Kinect v2 packets against true depth: the data of Lawin, Forssén and Ovrén (2016).

Their folder holds `logs/<scene>.h5` and `data/<scene>_gt.bin`. An inlier is within 30 cm, and an
outlier is any other valid pixel. Both are shares of the pixels that have a true depth.
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np
from matplotlib.figure import Figure

from sra_ros import SraError
from sra_ros.evaluation.charts import table
from sra_ros.pipeline.config import Config
from sra_ros.pipeline.processor import Processor
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.kinect2.facts import HEIGHT, WIDTH
from sra_ros.sensors.lenses.camera import KINECT2_CAMERA
from sra_ros.support.arrays import Floats
from sra_ros.support.atomic import write_new
from sra_ros.support.errors import InputError

INLIER, MAX_RANGE = 0.3, 18.7  # metres
METHODS = ("corrected", "uncorrected")


def read_truth(path: Path) -> Floats:
    """Z in metres, or NaN. The file is in millimetres, transposed, mirrored and without a rim."""
    if path.stat().st_size != 4 * (WIDTH - 2) * HEIGHT:
        raise InputError(f"{path} does not hold {WIDTH - 2} × {HEIGHT} floats")
    z = np.pad(np.fromfile(path, "<f4").reshape(-1, HEIGHT).T[:, ::-1], ((0, 0), (1, 1))) / 1000
    return np.where(z > 0, z, np.nan)


def read_captures(path: Path) -> Iterator[Capture]:
    """The files have no intrinsics. Typical ones are good enough for errors of 30 cm."""
    try:
        with h5py.File(path) as file:
            tables = file["P0Tables"][()].tobytes()
            if not (names := [name for name in file if name.startswith("Frame_")]):
                raise KeyError("Frame_<n>")
            for name in names:
                packet = RawFrame.from_packet(file[name]["Ir"][()].tobytes())
                yield Capture(0, "", packet, KINECT2_CAMERA, tables)
    except (OSError, KeyError, SraError) as error:
        raise InputError(f"cannot read {path}: {error}") from None


def score(log: Path, truth: Floats) -> tuple[Floats, Floats]:
    """Per cent of inliers and outliers for each method, and the last frame's depths."""
    processor, shares = Processor(Config.from_values({"max_range": MAX_RANGE})), []
    for outputs in map(processor.process, read_captures(log)):
        depths = np.array([outputs.depth, outputs.uncorrected_depth])
        depths[np.isinf(depths)] = np.nan
        errors = np.abs(depths - truth)[:, np.isfinite(truth)]
        shares.append([(errors <= INLIER).mean(1), (errors > INLIER).mean(1)])
    return 100 * np.mean(shares, 0).T, depths


def draw(scenes: dict[str, list[Floats]], path: Path) -> None:
    figure = Figure((13, 3.5 * len(scenes)), layout="constrained")
    rows = figure.subplots(len(scenes), 3, squeeze=False)
    for row, (scene, depths) in zip(rows, scenes.items(), strict=True):
        for axes, name, depth in zip(row, ("truth", *METHODS), depths, strict=True):
            image = axes.imshow(depth, vmin=0, vmax=np.nanmax(depths[0]), interpolation="nearest")
            axes.set(title=f"{scene}: {name}", xticks=[], yticks=[])
        figure.colorbar(image, ax=row, label="Z in metres; white is a hole")
    figure.savefig(path)


def main(folder: Path) -> None:
    rows, scenes = [], {}
    for path in sorted(folder.glob("data/*_gt.bin")):
        scene, truth = path.name.removesuffix("_gt.bin"), read_truth(path)
        shares, depths = score(folder / "logs" / f"{scene}.h5", truth)
        scenes[scene] = [truth, *depths]
        for method, (inliers, outliers) in zip(METHODS, shares, strict=True):
            rows.append([scene, method, f"{inliers:.1f}", f"{outliers:.2f}"])
    if not rows:
        raise InputError(f"{folder} holds no data/<scene>_gt.bin")
    print(table(["Scene", "Depth", "Inliers, %", "Outliers, %"], rows))
    print("Picture:", write_new(None, Path("real_packets.png"), lambda path: draw(scenes, path)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    try:
        main(parser.parse_args().folder)
    except SraError as error:
        sys.exit(f"error: {error}")
