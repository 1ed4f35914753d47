"""A path tracer in the frequency domain: each path adds weight · exp(+iω · half its length).

A path is joined to the point light at every bounce. Chance would rarely find the light's image
in a glossy face, so each bounce also aims at those images, and the balance heuristic (Veach and
Guibas, 1995) shares the glossy term between the two ways of finding it.
"""

import math

import numpy as np

from sra_ros.sim.geometry import Face, World, first_hit, is_clear
from sra_ros.sim.reflection import draw_highlight, highlight_density, reflect, scatter
from sra_ros.sim.scenes import Vector
from sra_ros.sim.vectors import dot, moved, scaled, towards, unit, vector
from sra_ros.support.arrays import Array, Complexes, Floats
from sra_ros.support.jit import inline, kernel

MAX_BOUNCES = 5
_PER_BOUNCE = 5  # random numbers: two to scatter, two for highlights, one for the roulette
DIMENSIONS = _PER_BOUNCE * MAX_BOUNCES + 2  # the last two are the place within the pixel

# Behind a matte bounce a sharp reflection adds fireflies and no detail, so it is blurred.
_BLURRED_ROUGHNESS = 0.15
_ROULETTE_WEIGHT = 0.25  # lighter paths may be ended


@inline
def _add(total: Complexes, wavenumbers: Floats, weight: float, length: float) -> None:
    for k in range(len(wavenumbers)):
        phase = wavenumbers[k] * length / 2
        total[k] += weight * complex(math.cos(phase), math.sin(phase))


@kernel
def _direct(
    boxes: Array, light: Vector, face: Face, point: Vector, seen: Vector
) -> tuple[float, float, float]:
    """The matte and glossy radiance that comes straight from the light, and its distance."""
    lit, distance = towards(point, light)
    matte, glossy, _ = reflect(face, face.roughness, seen, lit)
    if matte + glossy == 0 or not is_clear(boxes, point, lit, distance):
        return 0.0, 0.0, distance
    return matte / distance**2, glossy / distance**2, distance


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


@inline
def _follow(
    world: World, ray: Vector, indirect: bool, u: Floats, wavenumbers: Floats, total: Complexes
) -> None:
    """Add one path's first bounce, or all its others, to `total`."""
    boxes, faces, mirrors, light = world
    point, weight, length, density, blur = (0.0, 0.0, 0.0), 1.0, 0.0, 0.0, 0.0
    for bounce in range(MAX_BOUNCES):
        step, index = first_hit(boxes, point, ray)
        face, previous, seen = faces[index], point, scaled(ray, -1.0)
        point, length = moved(point, ray, step), length + step
        if bounce > 0 or not indirect:
            matte, glossy, distance = _direct(boxes, light, face, point, seen)
            if bounce > 0 and glossy > 0:
                glossy *= density / (density + _aimed_density(face, previous, light, point))
            if matte + glossy > 0:
                _add(total, wavenumbers, weight * (matte + glossy), length + distance)
        if not indirect or bounce == MAX_BOUNCES - 1:
            return
        at, roughness = _PER_BOUNCE * bounce, max(face.roughness, blur)
        for mirror in mirrors:
            radiance, distance = _via_mirror(
                boxes, light, faces[mirror], face, roughness, point, seen, u[at + 2], u[at + 3]
            )
            if radiance > 0:
                _add(total, wavenumbers, weight * radiance, length + distance)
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
def trace(
    world: World,
    rays: Floats,
    footprint: float,
    indirect: bool,
    lattice: Floats,
    shifts: Floats,
    wavenumbers: Floats,
    radiance: Complexes,
) -> None:
    """Fill `radiance` (rays, frequencies) for a light of unit intensity.

    Rays have z = 1 and are spread over a square of side `footprint`. Each row of `lattice` makes
    one path, after a ray's own row of `shifts` has been added modulo 1.
    """
    u = np.empty(DIMENSIONS)
    for pixel in range(len(rays)):
        total = radiance[pixel]
        total[:] = 0
        for sample in range(len(lattice)):
            for axis in range(DIMENSIONS):
                shifted = lattice[sample, axis] + shifts[pixel, axis]
                u[axis] = shifted - math.floor(shifted)
            x = rays[pixel, 0] + footprint * (u[-2] - 0.5)
            y = rays[pixel, 1] + footprint * (u[-1] - 0.5)
            _follow(world, unit((x, y, 1.0)), indirect, u, wavenumbers, total)
        total /= len(lattice)


@kernel
def first_surfaces(boxes: Array, rays: Floats) -> tuple[Floats, Array]:
    """The distance along each ray, and the face that it meets."""
    distance, faces = np.empty(len(rays)), np.empty(len(rays), np.int64)
    for pixel in range(len(rays)):
        distance[pixel], faces[pixel] = first_hit(boxes, (0.0, 0.0, 0.0), unit(vector(rays[pixel])))
    return distance, faces
