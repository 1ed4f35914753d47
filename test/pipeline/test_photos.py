import io

import numpy as np
import pytest
from PIL import Image

from sra_ros.pipeline.color import RecentPhotos, decode_jpeg, scaled_camera, unmirrored
from sra_ros.sensors.frame import Photo
from sra_ros.sensors.kinect2.color import KINECT2_COLOR_CAMERA as COLOR
from sra_ros.support.errors import InputError

POINT = np.array([0.5, -0.2, 1.0])


def encode(rgb, kind="JPEG"):
    file = io.BytesIO()
    Image.fromarray(rgb).save(file, kind, quality=95)
    return file.getvalue()


@pytest.fixture(scope="module")
def jpeg():
    """A red spot at POINT, mirrored as the sensor sends it."""
    column, row = COLOR.project(POINT)
    rows, columns = np.ogrid[:1080, :1920]
    rgb = np.zeros((1080, 1920, 3), np.uint8)
    rgb[..., 0] = 250 * np.exp(-((columns - column) ** 2 + (rows - row) ** 2) / 1800)
    return encode(rgb[:, ::-1].copy())


@pytest.mark.parametrize(
    ("width", "shape"),
    [(0, (1080, 1920)), (4000, (1080, 1920)), (960, (540, 960)), (333, (187, 333))],
)
def test_the_image_is_unmirrored_and_fits_its_camera_at_any_size(jpeg, width, shape):
    rgb, camera = unmirrored(decode_jpeg(jpeg, COLOR, width)), scaled_camera(COLOR, width)
    assert rgb.shape == (*shape, 3) == (camera.height, camera.width, 3)
    assert rgb[..., 0].max() > 240 and rgb[..., 1:].max() < 10
    weights = np.maximum(rgb[..., 0] - 20.0, 0)
    centre = (np.indices(shape) * weights).sum((1, 2)) / weights.sum()
    np.testing.assert_allclose(centre[::-1], camera.project(POINT), atol=0.1)
    assert not camera.rotation and not camera.projection


def test_grey_becomes_rgb():
    rgb = decode_jpeg(encode(np.full((1080, 1920), 90, np.uint8)), COLOR, 240)
    np.testing.assert_array_equal(rgb, np.full((135, 240, 3), 90))


def test_what_cannot_be_decoded_is_named(jpeg):
    small = np.zeros((48, 64, 3), np.uint8)
    for damaged in (b"", jpeg[:3], jpeg[:100], jpeg[: len(jpeg) // 2], encode(small, "PNG")):
        with pytest.raises(InputError, match="not a whole JPEG"):
            decode_jpeg(damaged, COLOR, 960)
    with pytest.raises(InputError, match=r"is 64 × 48, but .* describes 1920 × 1080"):
        decode_jpeg(encode(small), COLOR, 960)


MS = 10**6


def recent(*stamps_ms):
    photos = RecentPhotos()
    for stamp in stamps_ms:
        photos.add(Photo(stamp * MS, "", b""))
    return photos


@pytest.mark.parametrize(
    ("photos", "depth", "is_settled", "chosen"),
    [
        ((), 0, False, None),
        ((0, 33), 40, True, 33),
        ((0,), 40, False, 0),
        ((0, 66), 40, True, 66),
        ((0, 200), 100, True, None),
        ((5000,), 0, False, None),
        ((30, 5000, 0), 30, False, 0),
    ],
)
def test_a_frame_takes_the_nearest_photo_once_no_nearer_can_come(photos, depth, is_settled, chosen):
    found = recent(*photos).nearest(depth * MS)
    assert (found and found.stamp_ns // MS) == chosen
    assert recent(*photos).have_reached(depth * MS) == is_settled
