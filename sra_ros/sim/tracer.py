"""A path tracer that sorts light by the length of its path, for a light of unit intensity.

A path is joined to the point light at every bounce. Chance would rarely find the light's image
in a glossy face, so each bounce also aims at those images, and the balance heuristic (Veach and
Guibas, 1995) shares the glossy term between the two ways of finding it.
"""

import math

import numpy as np

from sra_ros.sim.geometry import (
    Face,
    World,
    dot,
    first_hit,
    is_clear,
    moved,
    scaled,
    towards,
    vector,
)
from sra_ros.sim.reflection import draw_highlight, highlight_density, reflect, scatter
from sra_ros.sim.scenes import Vector
from sra_ros.support.arrays import Array, Floats
from sra_ros.support.jit import inline, kernel

MAX_BOUNCES = 5
_PER_BOUNCE = 5  # random numbers: two to scatter, two for highlights, one for the roulette
DIMENSIONS = _PER_BOUNCE * MAX_BOUNCES

# Behind a matte bounce a sharp reflection adds fireflies and no detail, so it is blurred.
_BLURRED_ROUGHNESS = 0.15
_ROULETTE_WEIGHT = 0.25  # lighter paths may be ended


# Assumed: the emitter fades between these angles from the axis, and the lens loses the rest of
# the fall-off that was measured. A Kinect's corners are at 42°.
_FULL_LIGHT, _NO_LIGHT = math.cos(math.radians(15)), math.cos(math.radians(52))

DELAY_STEP = 0.02
DELAYS = 1024
"""Steps of distance behind the first surface. The last one takes all that is later still."""


@kernel
def _cone(cosine: float) -> float:
    return min(max((cosine - _NO_LIGHT) / (_FULL_LIGHT - _NO_LIGHT), 0.0), 1.0)


def emitted(rays: Floats) -> Floats:
    """The emitter's strength along unit rays, (..., 3)."""
    return np.asarray(np.interp(rays[..., 2], (_NO_LIGHT, _FULL_LIGHT), (0, 1)))


@kernel
def _add(backscattering: Floats, weight: float, delay: float) -> None:
    at = min(max(delay / DELAY_STEP, 0.0), len(backscattering) - 1.001)
    backscattering[int(at)] += weight * (1 - at % 1)
    backscattering[int(at) + 1] += weight * (at % 1)


@kernel
def _direct(
    boxes: Array, light: Vector, face: Face, point: Vector, seen: Vector
) -> tuple[float, float, float]:
    """The matte and glossy radiance that comes straight from the light, and its distance."""
    lit, distance = towards(point, light)
    matte, glossy, _ = reflect(face, face.roughness, seen, lit)
    if (matte + glossy) * _cone(-lit[2]) == 0 or not is_clear(boxes, point, lit, distance):
        return 0.0, 0.0, distance
    irradiance = _cone(-lit[2]) / distance**2
    return matte * irradiance, glossy * irradiance, distance


@kernel
def _aimed_density(face: Face, eye: Vector, light: Vector, point: Vector) -> float:
    """The density, per solid angle at `eye`, of aiming at this point of a glossy face."""
    seen, distance = towards(point, eye)
    return highlight_density(face, eye, light, point) * distance**2 / dot(seen, vector(face.normal))


@inline
def _contains(face: Face, point: Vector) -> bool:
    offset = moved(point, vector(face.centre), -1.0)
    return bool(
        abs(dot(offset, vector(face.along))) < face.half_along
        and abs(dot(offset, vector(face.across))) < face.half_across
    )


@kernel
def _via_mirror(
    boxes: Array,
    light: Vector,
    mirror: Face,
    face: Face,
    roughness: float,
    point: Vector,
    seen: Vector,
    u: float,
    w: float,
) -> tuple[float, float]:
    """The radiance that `face` owes to the light's image in `mirror`, and its path to the light."""
    if dot(moved(point, vector(mirror.centre), -1.0), vector(mirror.normal)) < 1e-6:
        return 0.0, 0.0
    spot = draw_highlight(mirror, point, light, u, w)
    if not _contains(mirror, spot):
        return 0.0, 0.0
    lit, distance = towards(point, spot)
    matte, glossy, density = reflect(face, roughness, seen, lit)
    if density == 0 or not is_clear(boxes, point, lit, distance):
        return 0.0, 0.0
    _, shine, onward = _direct(boxes, light, mirror, spot, scaled(lit, -1.0))
    density += _aimed_density(mirror, point, light, spot)
    return (matte + glossy) * shine / density, distance + onward


@kernel
def _follow(world: World, ray: Vector, u: Floats, backscattering: Floats) -> None:
    """Add one path's light, but for that of its first bounce."""
    boxes, faces, mirrors, light = world
    point, weight, density, blur = (0.0, 0.0, 0.0), 1.0, 0.0, 0.0
    length = -2 * first_hit(boxes, point, ray)[0]
    for bounce in range(MAX_BOUNCES):
        step, index = first_hit(boxes, point, ray)
        face, previous, seen = faces[index], point, scaled(ray, -1.0)
        point, length = moved(point, ray, step), length + step
        if bounce > 0:
            matte, glossy, distance = _direct(boxes, light, face, point, seen)
            if glossy > 0:
                glossy *= density / (density + _aimed_density(face, previous, light, point))
            _add(backscattering, weight * (matte + glossy), (length + distance) / 2)
        if bounce == MAX_BOUNCES - 1:
            return
        at, roughness = _PER_BOUNCE * bounce, max(face.roughness, blur)
        for mirror in mirrors:
            radiance, distance = _via_mirror(
                boxes, light, faces[mirror], face, roughness, point, seen, u[at + 2], u[at + 3]
            )
            if radiance > 0:
                _add(backscattering, weight * radiance, (length + distance) / 2)
        ray, was_matte = scatter(face, roughness, seen, u[at], u[at + 1])
        matte, glossy, density = reflect(face, roughness, seen, ray)
        if density == 0:
            return
        weight *= (matte + glossy) / density
        if weight <= _ROULETTE_WEIGHT * u[at + 4]:
            return
        weight = max(weight, _ROULETTE_WEIGHT)
        blur = _BLURRED_ROUGHNESS if was_matte else blur


@kernel
def trace_indirect(
    world: World, rays: Floats, lattice: Floats, shifts: Floats, backscatterings: Floats
) -> None:
    """Add each unit ray's later light to its row of `backscatterings`, (rays, DELAYS).

    Each row of `lattice` makes one path, after a ray's own row of `shifts` has been added modulo 1.
    """
    u = np.empty(DIMENSIONS)
    for pixel in range(len(rays)):
        for sample in range(len(lattice)):
            for axis in range(DIMENSIONS):
                shifted = lattice[sample, axis] + shifts[pixel, axis]
                u[axis] = shifted - math.floor(shifted)
            _follow(world, vector(rays[pixel]), u, backscatterings[pixel])


@kernel
def trace_direct(world: World, rays: Floats, found: Floats, faces: Array) -> None:
    """Each unit ray's first face, and in `found` its distance, half path, radiance and shade."""
    for pixel in range(len(rays)):
        ray = vector(rays[pixel])
        distance, faces[pixel] = first_hit(world.boxes, (0.0, 0.0, 0.0), ray)
        face, point = world.faces[faces[pixel]], scaled(ray, distance)
        matte, glossy, back = _direct(world.boxes, world.light, face, point, scaled(ray, -1.0))
        found[0, pixel], found[1, pixel] = distance, (distance + back) / 2
        found[2, pixel] = matte * face.retroreflection + glossy
        found[3, pixel] = _shade(face, point)


@kernel
def _shade(face: Face, point: Vector) -> float:
    """A pattern scales all that the camera sees of a face. Other faces see its mean."""
    if face.tile == 0:
        return 1.0
    offset = scaled(moved(point, vector(face.centre), -1.0), 1 / face.tile)
    row, column = dot(offset, vector(face.along)), dot(offset, vector(face.across))
    return 1.7 if (math.floor(row) + math.floor(column)) % 2 else 0.3
