"""How a face reflects: Lambert plus the GGX lobe of Walter et al., 2007.

Directions point away from the face.
"""

import math

from sra_ros.sim.geometry import Face, cross, dot, moved, scaled, towards, unit, vector
from sra_ros.sim.scenes import Vector
from sra_ros.support.jit import kernel


@kernel
def _slope_density(slope_squared: float, roughness: float) -> float:
    return roughness**2 / (math.pi * (roughness**2 + slope_squared) ** 2)


@kernel
def _draw_slope(roughness: float, u: float, w: float) -> tuple[float, float]:
    slope = roughness * math.sqrt(u / (1 - u))
    return slope * math.cos(2 * math.pi * w), slope * math.sin(2 * math.pi * w)


@kernel
def _unmasked(cosine: float, roughness: float) -> float:
    return 2 / (1 + math.sqrt(1 + roughness**2 * (1 / cosine**2 - 1)))


@kernel
def reflect(face: Face, roughness: float, seen: Vector, lit: Vector) -> tuple[float, float, float]:
    """The matte and glossy BRDF times the cosine to `lit`, and `scatter`'s density of `lit`."""
    normal = vector(face.normal)
    cos_seen, cos_lit = dot(seen, normal), dot(lit, normal)
    if cos_seen <= 0 or cos_lit <= 0:
        return 0.0, 0.0, 0.0
    matte = face.albedo * cos_lit / math.pi
    if face.gloss == 0:
        return matte, 0.0, cos_lit / math.pi
    facet = unit(moved(seen, lit, 1.0))
    cos_facet = dot(facet, normal)
    facets = face.gloss * _slope_density(1 / cos_facet**2 - 1, roughness) / cos_facet**4
    glossy = facets * _unmasked(cos_seen, roughness) * _unmasked(cos_lit, roughness) / 4 / cos_seen
    density = (matte + facets * cos_facet / (4 * dot(facet, lit))) / (face.albedo + face.gloss)
    return matte, glossy, density


@kernel
def scatter(face: Face, roughness: float, seen: Vector, u: float, w: float) -> tuple[Vector, bool]:
    """A direction drawn with two uniform numbers, and whether the matte lobe gave it."""
    normal, along, across = vector(face.normal), vector(face.along), vector(face.across)
    matte_share = face.albedo / (face.albedo + face.gloss + 1e-30)
    if u < matte_share or face.gloss == 0:
        # Normals of a GGX surface of roughness 1 are distributed as the cosine.
        x, y = _draw_slope(1.0, u / matte_share if matte_share else u, w)
        return unit(moved(moved(normal, along, x), across, y)), True
    x, y = _draw_slope(roughness, (u - matte_share) / (1 - matte_share), w)
    facet = unit(moved(moved(normal, along, x), across, y))
    return moved(scaled(seen, -1.0), facet, 2 * dot(seen, facet)), False


@kernel
def _highlight(face: Face, eye: Vector, light: Vector) -> tuple[Vector, Vector, Vector]:
    """Where `eye` sees the light's image in the face's plane.

    Also how far that spot moves for a unit of facet slope, in the plane of incidence and across.
    """
    normal, centre = vector(face.normal), vector(face.centre)
    eye_height = dot(moved(eye, centre, -1.0), normal)
    light_height = dot(moved(light, centre, -1.0), normal)
    direction, length = towards(eye, moved(light, normal, -2 * light_height))
    share = eye_height / (eye_height + light_height)
    cosine = -dot(direction, normal)
    forward = unit(moved(moved(direction, normal, cosine), vector(face.along), 1e-9))
    reach = 2 * length * share * (1 - share)
    spot = moved(eye, direction, length * share)
    return spot, scaled(forward, reach / cosine), scaled(cross(normal, forward), reach * cosine)


@kernel
def draw_highlight(face: Face, eye: Vector, light: Vector, u: float, w: float) -> Vector:
    """A point of the face's plane, drawn about as densely as it shines the light at `eye`."""
    spot, forward, sideways = _highlight(face, eye, light)
    x, y = _draw_slope(face.roughness, u, w)
    return moved(moved(spot, forward, x), sideways, y)


@kernel
def highlight_density(face: Face, eye: Vector, light: Vector, point: Vector) -> float:
    """The density, per unit area, with which `draw_highlight` gives `point`."""
    spot, forward, sideways = _highlight(face, eye, light)
    offset = moved(point, spot, -1.0)
    long, wide = dot(forward, forward), dot(sideways, sideways)
    slope_squared = (dot(offset, forward) / long) ** 2 + (dot(offset, sideways) / wide) ** 2
    return _slope_density(slope_squared, face.roughness) / math.sqrt(long * wide)
