from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from sra_ros.sensors.lenses.camera import KINECT2_CAMERA, Camera, fill_rectification
from sra_ros.support.errors import InputError

K = [50.0, 0, 31.5, 0, 52.0, 23.5, 0, 0, 1]
PINHOLE = Camera(64, 48, 50, 52, 31.5, 23.5)


def region(x_offset=0, y_offset=0, width=0, height=0):
    return SimpleNamespace(x_offset=x_offset, y_offset=y_offset, width=width, height=height)


def message(**changes):
    fields = {"width": 64, "height": 48, "k": K, "d": [], "distortion_model": "plumb_bob"}
    fields |= {"r": [0] * 9, "p": [0] * 12}
    return SimpleNamespace(**fields | {"binning_x": 0, "binning_y": 0, "roi": region()} | changes)


def project(camera, rays):
    """OpenCV's forward models."""
    x, y = rays[..., 0] / rays[..., 2], rays[..., 1] / rays[..., 2]
    r2 = x * x + y * y
    if camera.distortion_model == "equidistant":
        t = np.arctan(np.sqrt(r2))
        bent = t * (1 + sum(k * t ** (2 * n + 2) for n, k in enumerate(camera.distortion)))
        x, y = x * bent / np.sqrt(r2), y * bent / np.sqrt(r2)
    else:
        k1, k2, p1, p2, k3, k4, k5, k6 = (*camera.distortion, *[0] * 8)[:8]
        s = (1 + k1 * r2 + k2 * r2**2 + k3 * r2**3) / (1 + k4 * r2 + k5 * r2**2 + k6 * r2**3)
        x, y = (
            x * s + 2 * p1 * x * y + p2 * (r2 + 2 * x * x),
            y * s + p1 * (r2 + 2 * y * y) + 2 * p2 * x * y,
        )
    return np.stack([camera.fy * y + camera.cy, camera.fx * x + camera.cx])


def lens(model, *distortion):
    return replace(PINHOLE, distortion=distortion, distortion_model=model)


@pytest.mark.parametrize(
    "camera",
    [
        PINHOLE,
        KINECT2_CAMERA,
        lens("plumb_bob", -0.3, 0.1, 0.004, -0.003),
        lens("plumb_bob", 0.4, 0.1, -0.002, 0.001, -0.05),
        lens("rational_polynomial", 5.4, 3.5, 7e-5, -4e-5, 0.18, 5.7, 5.3, 0.96),
        lens("rational_polynomial", 0.1, 0, 0, 0, 0, 0.2, 0, 0, 0, 0, 0, 0, 0, 0),
        lens("equidistant"),
        replace(lens("equidistant", -0.01, 0.04, -0.04, 0.007), fx=30, fy=30),
    ],
)
def test_each_ray_projects_onto_its_pixel(camera):
    rays = camera.rays()
    np.testing.assert_allclose(np.linalg.norm(rays, axis=-1), 1, rtol=1e-6)
    pixels = np.indices((camera.height, camera.width))
    np.testing.assert_allclose(project(camera, rays.astype(float)), pixels, atol=1e-3)


@pytest.mark.parametrize(
    ("camera", "reach"),
    [
        # r − 0.5r³ + 0.1r⁵ peaks at 0.6, and then rises again through false solutions.
        (lens("plumb_bob", -0.5, 0.1), 0.6),
        (replace(lens("equidistant"), fx=20, fy=20), np.radians(89)),
    ],
)
def test_pixels_beyond_the_models_reach_have_no_ray(camera, reach):
    rows, columns = np.indices((48, 64))
    radius = np.hypot((columns - camera.cx) / camera.fx, (rows - camera.cy) / camera.fy)
    blind = np.isnan(camera.rays()).any(-1)
    assert blind.any() and blind[radius > reach].all() and not blind[radius < 0.99 * reach].any()


def test_a_message_gives_plain_numbers():
    camera = Camera.from_message(message(k=np.array(K), width=np.uint32(64)))
    assert {camera} == {PINHOLE}
    assert type(camera.width) is int and type(camera.fx) is float
    assert Camera.from_message(message(distortion_model="")) == PINHOLE


def test_binning_and_region():
    camera = Camera.from_message(message(binning_x=2, binning_y=4, roi=region(10, 8, 40, 32)))
    np.testing.assert_allclose(camera.rays(), PINHOLE.rays()[8:40:4, 10:50:2], atol=1e-6)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"k": [0] * 9, "width": 0, "height": 0, "distortion_model": ""}, "not calibrated"),
        ({"k": [-50, *K[1:]]}, "focal lengths in K are -50 and 52"),
        ({"k": [np.nan, *K[1:]]}, "NaN"),
        ({"d": [np.inf]}, "NaN or infinity"),
        ({"k": [50, 5, *K[2:]]}, "skew of 5"),
        ({"k": [2 * value for value in K]}, "K is for another size"),
        ({"width": 128, "height": 96}, "far from the middle of 128 × 96"),
        ({"k": np.reshape(K, (3, 3)).T.ravel()}, "K is for another size"),
        ({"roi": region(40, 0, 32, 48)}, "roi reaches to 72, 48, which is outside"),
        ({"roi": region(0, 8, 0, 0)}, "roi reaches to 64, 56"),
        ({"width": 0}, "size of 0 × 48"),
        ({"width": 2**32 - 1}, "the limit is"),
        ({"distortion_model": "double_sphere"}, "'double_sphere' is not one of plumb_bob"),
        ({"distortion_model": "", "d": [0.1]}, "'' is not one of"),
        ({"distortion_model": "equidistant", "d": [0.1] * 5}, "takes at most 4"),
        ({"d": [0.1] * 12}, "12 distortion coefficients"),
    ],
)
def test_unusable_camera_info_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        Camera.from_message(message(**changes))


@pytest.mark.parametrize("nothing", [0, np.nan])
def test_an_absent_r_and_p_are_filled_from_k(nothing):
    info = message(r=[nothing] * 9, p=[nothing] * 12)
    assert Camera.from_message(info) == PINHOLE
    fill_rectification(info)
    assert tuple(info.r) == PINHOLE.r == (1, 0, 0, 0, 1, 0, 0, 0, 1)
    assert tuple(info.p) == PINHOLE.p == (50, 0, 31.5, 0, 0, 52, 23.5, 0, 0, 0, 1, 0)
    assert Camera.from_message(info) == PINHOLE


def test_a_given_r_and_p_are_kept_and_follow_binning_and_the_region():
    r, p = (0, -1, 0, 1, 0, 0, 0, 0, 1), (40, 0, 30, -2, 0, 44, 20, 0, 0, 0, 1, 0)
    info = message(r=r, p=p, binning_x=2, binning_y=4, roi=region(10, 4, 40, 32))
    fill_rectification(info)
    camera = Camera.from_message(info)
    assert (info.r, info.p, camera.r) == (r, p, r)
    assert camera.rectified() == Camera(20, 8, 20, 11, 10, 4)


@pytest.mark.parametrize(
    "camera",
    [lens("plumb_bob", 0.1, -0.05, 0.01, 0.02, 0.01, 0.1), lens("equidistant", 0.1, -0.02)],
)
def test_a_pixels_ray_projects_onto_it_and_nothing_behind_does(camera):
    rays = camera.rays().transpose(2, 0, 1)
    np.testing.assert_allclose(camera.project(rays), np.indices((48, 64))[::-1], atol=1e-3)
    assert np.isnan(camera.project(-rays)).all()
