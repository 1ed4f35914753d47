"""What binning and averaging do to ropes, edges and dark walls, on a simulated Kinect v2."""

import numpy as np

from sra_ros.evaluation.charts import table
from sra_ros.pipeline.config import Config
from sra_ros.pipeline.processor import Processor
from sra_ros.sensors.frame import Capture, RawFrame
from sra_ros.sensors.lenses.camera import KINECT2_CAMERA as CAMERA
from sra_ros.sim.obstacles import in_front, wall
from sra_ros.sim.sensor import KINECT

SETTINGS = [{}, {"binning": 2}, {"binning": 4}, {"average_frames": 30}]
NEAR, RIGHT = 1.5, 0.1  # metres
# From a line through the image's centre. It is slanted, so that it meets the squares in every way.
OFF = np.arange(CAMERA.height)[:, None] - CAMERA.cy - 0.13 * (np.arange(CAMERA.width) - CAMERA.cx)
MIDDLE = np.s_[:, 96:416]


def depth(v, settings):
    """With each binned pixel repeated, so that every image has the sensor's size."""
    processor, rng = Processor(Config.from_values(settings)), np.random.default_rng(0)
    light, size = KINECT.through_lens(v), settings.get("binning", 1)
    for _ in range(settings.get("average_frames", 1)):
        frame = RawFrame.from_complex(KINECT.read_out(light, rng))
        outputs = processor.process(Capture(0, "", frame, CAMERA))
    return outputs.depth.repeat(size, 0).repeat(size, 1)


def covered(cover, far):
    return in_front(wall(CAMERA, NEAR, 0.3), cover, wall(CAMERA, far, 0.5)).rendering.v


def rope(millimetres, far):
    width = millimetres / 1000 / NEAR * CAMERA.fx
    v = covered(np.clip((width + 1) / 2 - np.abs(OFF), 0, min(width, 1)), far)
    name = f"Rope of {millimetres} mm, wall at {far} m: length found, %"
    return name, v, lambda z: 100 * (np.abs(z[MIDDLE] - NEAR) < RIGHT).any(0).mean()


def edge():
    cover = np.clip(OFF + 0.5, 0, 1)
    v, band = covered(cover, 3), np.abs(OFF[MIDDLE]) < 20

    def growth(z):
        return ((np.abs(z - NEAR) < RIGHT) - cover)[MIDDLE][band].sum() / band.shape[1]

    yield "Edge: the near side grows by, sensor pixels", v, growth
    yield "Edge: pixels in mid-air", v, lambda z: (np.abs(z - 2.25) < 0.65)[MIDDLE][band].sum()


def dark_wall(albedo, far):
    name, v = f"Wall of albedo {albedo} at {far} m", wall(CAMERA, far, albedo).v
    yield f"{name}: pixels right, %", v, lambda z: 100 * (np.abs(z - far) < RIGHT).mean()
    yield "The same: median error, mm", v, lambda z: 1000 * np.nanmedian(np.abs(z - far))


if __name__ == "__main__":
    cases = [rope(5, 3), rope(2, 3), rope(5, 8), *edge(), *dark_wall(0.05, 3)]
    rows = [[name, *(f"{score(depth(v, s)):.1f}" for s in SETTINGS)] for name, v, score in cases]
    print(table(["", "Default", "binning 2", "binning 4", "average_frames 30"], rows), end="")
