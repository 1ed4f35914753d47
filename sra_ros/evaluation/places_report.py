"""The sections of the accuracy report on obstacles, troubles, floors and things, in Markdown."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sra_ros.core.table.cell import TOLERANCE
from sra_ros.evaluation.charts import table
from sra_ros.evaluation.rooms import SCORE_KEY, camera_of, judged_pixels, score, view_of
from sra_ros.evaluation.safety import (
    CASES,
    Safety,
    behind_a_fence,
    judge_obstacle,
    judge_safety,
    troubled_frames,
)
from sra_ros.pipeline.config import Config
from sra_ros.pipeline.corrector import Corrector
from sra_ros.pipeline.processor import Processor
from sra_ros.sensors.frame import Capture
from sra_ros.sensors.kinect2.facts import FREQUENCIES_HZ
from sra_ros.sim.obstacles import OBSTACLES, wall
from sra_ros.sim.places import FLOORS, LIVED_IN
from sra_ros.sim.render import Rendering, render
from sra_ros.sim.scenes import ROOMS
from sra_ros.sim.sensor import KINECT, add_flaws
from sra_ros.sim.things import THINGS
from sra_ros.sim.troubles import Troubles

_FRAMES = 3
_ARMS_LENGTH = 1.1  # metres
_NEAR_THE_THRESHOLD = 0.95


def obstacles(width: int, count: int, seed: int) -> Iterator[str]:
    camera, rng = camera_of(width), np.random.default_rng(seed)
    yield (
        f"## Obstacles\n\n{count} scenes of each kind, at {camera.width} × {camera.height}, "
        "before a wall 2.5 to 15 m away. In %\n"
    )
    corrector, rows = Corrector(intrinsics=camera.k), []
    for name, draw in OBSTACLES.items():
        scores = []
        for _ in range(count):
            scene = draw(camera, wall(camera, 2.5 * 6 ** rng.random(), rng.uniform(0.3, 0.8)), rng)
            v = KINECT.measure(add_flaws(scene.rendering.v, rng), rng)
            distances = corrector.correct(v).distance, corrector.uncorrected(v)
            scores.append([judge_obstacle(distance, scene) for distance in distances])
        found, false = 100 * np.transpose(scores)
        columns = (found.mean(1), 1), (found.min(1), 0), (false.max(1), 2)
        cells = (f"{a:.{digits}f} ({b:.{digits}f})" for (a, b), digits in columns)
        rows.append([name, *cells])
    worst = "Found in the worst scene", "False obstacles in the worst scene"
    yield table(["Corrected (uncorrected)", "Found", *worst], rows)


def troubles(width: int, seed: int) -> Iterator[str]:
    camera = camera_of(width)
    yield (
        f"## Troubles\n\nAt {camera.width} × {camera.height}: right pixels / wrong pixels / false "
        "obstacles in the worst frame, in %. Last, the share that is right at a confidence of 0.90 "
        "to 0.95\n"
    )
    scenes = [*LIVED_IN.values(), ROOMS["glossy_floor"], ROOMS["furnished"]]
    stride = max(width // 128, 1)
    places = [
        render(each, camera, FREQUENCIES_HZ, stride=stride, mixed_pixels=True) for each in scenes
    ]
    rows = [[name, *_trouble_row(places, case, width, seed)] for name, case in CASES.items()]
    fenced = [behind_a_fence(place, camera) for place in places]
    rows.append(["a wire fence", *_trouble_row(fenced, Troubles(), width, seed)])
    yield table(["Trouble", "default", "not removed", "uncorrected", "Confidence"], rows)


def _trouble_row(places: list[Rendering], case: Troubles, width: int, seed: int) -> list[str]:
    camera = camera_of(width)
    on, off = (
        Processor(Config.from_values({"remove_foreign_light": each})) for each in (True, False)
    )
    columns: defaultdict[int, list[Safety]] = defaultdict(list)
    hits = []
    for number, place in enumerate(places):
        for frame, truths in troubled_frames(
            place, camera, case, _FRAMES, seed * len(places) + number
        ):
            capture = Capture(0, "", frame, camera)
            outputs = on.process(capture)
            result, plain = outputs.result, on.engine.uncorrected(outputs.measurement)
            for column, distance in enumerate(
                (result.distance, off.process(capture).result.distance, plain)
            ):
                columns[column].append(judge_safety(distance, truths))
            band = (
                result.valid & judged_pixels(truths[0]) & (result.confidence < _NEAR_THE_THRESHOLD)
            )
            hits.append(np.abs(result.distance - truths[0])[band] <= TOLERANCE)
    cells = [
        f"{right.mean():.1f} / {wrong.mean():.1f} / {phantoms.max():.2f}"
        for right, wrong, phantoms in (100 * np.transpose(each) for each in columns.values())
    ]
    return [*cells, f"{np.concatenate(hits).mean():.2f}"]


def floors(width: int, seed: int) -> Iterator[str]:
    yield f"## Floors\n\n{SCORE_KEY}"
    rng, correctors = (
        np.random.default_rng(seed),
        (Corrector(intrinsics=camera_of(width).k), Corrector()),
    )
    rows = []
    for name, scene in FLOORS.items():
        view = view_of(scene, width, FREQUENCIES_HZ, rng)
        mended, plain = (corrector.correct(view.noisy).distance for corrector in correctors)
        raised = (mended < view.truth - TOLERANCE) & ~(plain < view.truth - TOLERANCE)
        scores = (str(score([distance], [view])) for distance in (mended, plain))
        rows.append([name, *scores, f"{100 * raised[view.judged].mean():.2f} %"])
    yield table(["Scene", "With the floor", "Without", "Made over 10 cm too near"], rows)


def things(width: int, cameras: int, seed: int) -> Iterator[str]:
    yield f"## Small things\n\nMean error in mm, over {cameras} cameras with flaws of their own\n"
    camera, rng, rows = camera_of(width), np.random.default_rng(seed), []
    off, on = (Corrector(intrinsics=camera.k, remove_interreflections=x) for x in (False, True))
    for name, scene in THINGS.items():
        view = render(scene, camera, FREQUENCIES_HZ, 64, stride=2, mixed_pixels=True)
        bare = render(replace(scene, boxes=scene.boxes[:1]), camera, FREQUENCIES_HZ, 1, stride=32)
        is_thing = (view.distance < bare.distance) & (view.distance < _ARMS_LENGTH)
        judged, errors = is_thing & judged_pixels(view.distance), []
        for _ in range(cameras):
            light = add_flaws(view.v, rng)
            frames = [KINECT.measure(gain * light, rng) for gain in (1, 0.85, 1.15)]
            found = [off.uncorrected(frames[0]), off.correct(frames[0]).distance]
            found += [on.correct(v).distance for v in frames]
            gaps = np.abs(np.array(found) - view.distance)[:, judged]
            errors.append(gaps[:, np.isfinite(gaps).all(0)].mean(1))
        rows.append([name, *(f"{1000 * error:.1f}" for error in np.mean(errors, 0))])
    yield table(["Scene", "Uncorrected", "Off", "On", "On, 15 % dimmer", "On, 15 % brighter"], rows)
