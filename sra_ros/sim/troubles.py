"""What a real camera adds to a rendering. Every shape and size here is assumed, not measured."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from sra_ros.core.model import specular
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sim.render import Rendering
from sra_ros.sim.sensor import Sensor, add_noise, stray_light
from sra_ros.support.arrays import Complexes, Floats
from sra_ros.support.declaration import Declared, setting

STEPS = 3
STEP_SECONDS = 0.0016
"""Between sub-images, as in an Azure Kinect."""
_WALKER_METRES, _WALKER_ALBEDO_COUNTS = 1.2, 500.0


@dataclass(frozen=True)
class Troubles(Declared):
    veil: float = setting(0.0, "More stray light, as from a dirty lens.", bounds=(0.0, 0.2))
    ghost: float = setting(0.0, "Share in a blurred, upside-down image.", bounds=(0.0, 0.2))
    streak: float = setting(0.0, "Share that is smeared along the rows.", bounds=(0.0, 0.2))
    window: float = setting(0.0, "Counts that a cover glass returns.", bounds=(0.0, 1e4))
    smudge: float = setting(0.0, "Counts that a mark on it returns.", bounds=(0.0, 1e4))
    sun: float = setting(0.0, "Extra noise in a patch, over the dark noise.", bounds=(0.0, 100.0))
    turn: float = setting(
        0.0, "The camera's turning, about a random axis.", unit="rad/s", bounds=(0.0, 10.0)
    )
    walker: float = setting(
        0.0, "Speed of a figure that passes by.", unit="m/s", bounds=(0.0, 10.0)
    )
    rival: float = setting(0.0, "A second camera's light, over our own.", bounds=(0.0, 2.0))


TYPICAL = Troubles(0.015, 0.005, 0.005, 10, 20, 3, 0.8, 1.4, 0.15)


@dataclass(frozen=True, eq=False)
class SubImages:
    light: Complexes
    """(frequencies, STEPS, height, width): what each sub-image measures, with its noise.

    A saturated pixel is infinite.
    """
    distances: Floats
    """(3, height, width): the truth in the middle of the exposure, at its start and at its end."""

    def phase_steps(self) -> Floats:
        """(frequencies × STEPS, height, width)"""
        turns = np.exp(2j * np.pi * np.arange(STEPS) / STEPS)[:, None, None]
        steps = (np.nan_to_num(self.light, posinf=0) * turns).real
        return np.concatenate(np.where(np.isinf(self.light), np.inf, steps)).astype(np.float32)


class TroubledCamera:
    """Keeps the shapes of its troubles, which `rng` draws, from frame to frame."""

    def __init__(
        self,
        troubles: Troubles,
        camera: Camera,
        frequencies_hz: tuple[float, ...],
        sensor: Sensor,
        rng: np.random.Generator,
    ) -> None:
        self._troubles, self._camera, self._rng = troubles, camera, rng
        self._frequencies_hz, self._sensor = frequencies_hz, sensor
        self._y, self._x = np.mgrid[-1 : 1 : camera.height * 1j, -1 : 1 : camera.width * 1j]
        self._even, self._fall, self._heading = rng.uniform((0.1, 1.5, 0), (0.9, 3, 2 * np.pi))
        self._cover = specular(frequencies_hz, rng.uniform(0.005, 0.07))[:, None, None]
        self._bowl, self._mark, self._beam = (self._blob(size) for size in (1.5, 0.25, 1.0))
        self._sunlit = self._blob(0.7) > 0.5
        self._detour = self._blob(1.5) * rng.uniform(0, 0.6)

    def expose(self, rendering: Rendering, seconds: float = 0.0) -> SubImages:
        count = len(self._frequencies_hz) * STEPS
        moments = (np.arange(count) - (count - 1) / 2) * STEP_SECONDS
        images = list(self._sub_images(rendering.v, seconds, moments))
        light: Complexes = np.array(images).reshape(-1, STEPS, *self._x.shape)
        light += self._stray_light(light.mean(1))[:, None]
        light += self._rival_light(light)
        sun = self._troubles.sun * self._sunlit * np.mean(self._sensor.sigmas)
        deviation, is_saturated = self._sensor.deviation(light), self._sensor.saturates(light)
        # One real sample is taken of each, and three of them make a measurement.
        light = add_noise(light, np.hypot(deviation, sun) * np.sqrt(STEPS / 2), self._rng)
        light[:, is_saturated] = np.inf
        distances = [
            np.where(
                self._walker(seconds + t) > 0.5,
                self._walker_distance(),
                self._turned(rendering.distance, t, 0),
            )
            for t in (0, moments[0], moments[-1])
        ]
        return SubImages(light, np.array(distances))

    def _sub_images(self, v: Complexes, seconds: float, moments: Floats) -> Iterator[Complexes]:
        distance = self._walker_distance()
        figure = _WALKER_ALBEDO_COUNTS / distance**3 * specular(self._frequencies_hz, distance)
        for index, moment in enumerate(moments):
            cover = self._walker(seconds + moment)
            yield (1 - cover) * self._turned(v[index // STEPS], moment, 1) + cover * figure[
                index // STEPS
            ]

    def _turned(self, image: Floats, seconds: float, order: int) -> Floats:
        """For small angles, turning slides the image."""
        shift = self._troubles.turn * seconds * self._camera.fx
        if not shift:
            return image
        rows, columns = np.indices(image.shape)
        at = rows + shift * np.sin(self._heading), columns + shift * np.cos(self._heading)
        return np.asarray(map_coordinates(image, at, order=order, mode="nearest"))

    def _walker(self, seconds: float) -> Floats:
        """The share of each pixel that an upright figure covers. It crosses again and again."""
        camera, speed = self._camera, self._troubles.walker
        if not speed:
            return np.zeros(self._x.shape)
        pixels_per_metre = camera.fx / _WALKER_METRES
        centre = (0.4 * camera.width + speed * seconds * pixels_per_metre) % camera.width
        half_width = 0.2 * pixels_per_metre * (1 + 0.2 * np.sin(5 * self._y))
        return np.asarray(half_width + 0.5 - np.abs(np.arange(camera.width) - centre)).clip(0, 1)

    def _walker_distance(self) -> Floats:
        return np.asarray(_WALKER_METRES / self._camera.rays()[..., 2])

    def _stray_light(self, v: Complexes) -> Complexes:
        troubles, sensor, width = self._troubles, self._sensor, v.shape[2]
        light = self._cover * (troubles.window * (0.5 + self._bowl) + troubles.smudge * self._mark)
        light = light + stray_light(v, sensor.halo, sensor.even_veil)
        if troubles.veil:
            shares = troubles.veil * (1 - self._even), troubles.veil * self._even
            light = light + stray_light(v, *shares, self._fall)
        if troubles.ghost:
            light = light + troubles.ghost * gaussian_filter(
                v[:, ::-1, ::-1], (0, *[0.02 * width] * 2)
            )
        if troubles.streak:
            light = light + troubles.streak * gaussian_filter(v, (0, 0.003 * width, 0.3 * width))
        return np.asarray(light)

    def _rival_light(self, light: Complexes) -> Complexes:
        """It lights the same surfaces from elsewhere, with a new phase in each sub-image."""
        phases = np.exp(2j * np.pi * self._rng.random((len(light), STEPS, 1, 1)))
        detour = specular(self._frequencies_hz, self._detour)[:, None]
        return np.asarray(self._troubles.rival * (0.3 + self._beam) * light * detour * phases)

    def _blob(self, size: float) -> Floats:
        x, y = self._rng.uniform(-0.7, 0.7, 2)
        return np.asarray(np.exp(-((self._x - x) ** 2 + (self._y - y) ** 2) / size**2))
