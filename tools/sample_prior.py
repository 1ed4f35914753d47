"""Remake the prior's rendered backscatterings: `python tools/sample_prior.py`.

It takes about five minutes on two cores. Afterwards, raise `REVISION` in core/table/build.py.
"""

import numpy as np
from tqdm import tqdm

from sra_ros.core.table.posterior.prior import KNOTS, save_rendered
from sra_ros.sensors.lenses.camera import KINECT2_CAMERA
from sra_ros.sim.geometry import build_world
from sra_ros.sim.random_scenes import random_place
from sra_ros.sim.render import backscatterings, direct_light
from sra_ros.sim.tracer import DELAY_STEP, DELAYS
from sra_ros.support.arrays import Floats

SEEDS = range(1_000_000, 1_002_000)
"""Far from those that `sra evaluate` scores."""
_PIXELS_PER_PLACE = 6
_PATHS = 2048
_FARTHEST = 6.0
_MOST_LATER_LIGHT = 30  # times the direct light; past that, nothing could find the surface


def sample_place(seed: int, rays: Floats) -> Floats:
    """Later light over direct light at each of `KNOTS`, for a few of the camera's `rays`."""
    rng = np.random.default_rng(seed)
    world = build_world(random_place(seed), (0.0, 0.0, 0.0))
    rays = rays[rng.integers(len(rays), size=_PIXELS_PER_PLACE)].astype(float)
    first = direct_light(world, rays)
    later = np.concatenate(list(backscatterings(world, rays, _PATHS, rng)))
    usable = (first.distance < _FARTHEST) & (later.sum(1) < _MOST_LATER_LIGHT * first.radiance)
    delays = DELAY_STEP * np.arange(DELAYS)
    shares = np.transpose([np.interp(delays, KNOTS, unit) for unit in np.eye(len(KNOTS))])
    return np.asarray(later[usable] @ shares / first.radiance[usable, None])


def main() -> None:
    rays = KINECT2_CAMERA.rays().reshape(-1, 3)
    samples = [
        sample_place(seed, rays) for seed in tqdm(SEEDS, "places", leave=False, disable=None)
    ]
    save_rendered(np.concatenate(samples))


if __name__ == "__main__":
    main()
