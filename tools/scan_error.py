"""The errors in docs/scanning.md, from that page's own code. It needs `pip install open3d`.

sra simulate carton --room turntable --frames 36
python tools/scan_error.py carton
"""

import contextlib
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import open3d as o3d
from PIL import Image

from sra_ros.cli.main import main
from sra_ros.recordings.correcting.camera_run import CameraRun
from sra_ros.recordings.recording import open_camera, true_depth
from sra_ros.recordings.source import Source
from sra_ros.sim.scenes import TURNTABLE

PAGE = Path(__file__).resolve().parents[1] / "docs/scanning.md"
NEAR_MM = 2


def export(bag, option):
    with contextlib.redirect_stdout(None):
        main(["correct", str(bag), "scan", "--format=tum", "--odom-frame=turntable", option])


def replace_depth(bag, is_true):
    """`sra correct` rectifies only the corrected depth."""
    with open_camera(Source(bag)) as recording:
        run = CameraRun(recording)
        for index, capture in enumerate(recording.captures()):
            outputs = run.process(0, capture)
            z = true_depth(recording, capture.stamp_ns) if is_true else outputs.uncorrected_depth
            counts = np.nan_to_num(5000 * outputs.rectifier.depth(z.copy())).round()
            Image.fromarray(counts.astype(np.uint16)).save(f"scan/depth/{index:06}.png")


def inside_of_carton():
    """Points on its floor and its inner walls, in the turntable's frame."""
    floor, *walls = (box for box in TURNTABLE.boxes if box.centre.position[2] > 0.74)
    size = np.array([*floor.size[:2], walls[0].size[2] - floor.size[2]])
    box = o3d.geometry.TriangleMesh.create_box(*size)
    o3d.utility.random.seed(0)
    points = np.asarray(box.sample_points_uniformly(30_000).points)
    return points[points[:, 2] < size[2] - 1e-6] + (-size[0] / 2, -size[1] / 2, floor.size[2])


def errors_mm():
    exec(PAGE.read_text(encoding="utf-8").split("```python")[1].split("```")[0], {})
    scene = o3d.t.geometry.RaycastingScene()
    scene.add_triangles(o3d.t.io.read_triangle_mesh("mesh.ply"))
    return 1000 * scene.compute_distance(inside_of_carton().astype(np.float32)).numpy()


bag = Path(sys.argv[1]).resolve()
for name in ("uncorrected", "corrected", "remove_interreflections", "true"):
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        export(bag, f"--remove-interreflections={name == 'remove_interreflections'}")
        if name in ("uncorrected", "true"):
            replace_depth(bag, name == "true")
        errors = errors_mm()
    print(
        f"{name}: mean {errors.mean():.1f} mm, {np.mean(errors < NEAR_MM):.0%} within {NEAR_MM} mm"
    )
