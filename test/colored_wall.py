"""A colour camera before a wall that is red on the left and blue on the right."""

import io

import numpy as np
from PIL import Image

from sra_ros.pipeline import align as aligning
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sensors.lenses.mounting import mount_color

COLOR = mount_color(Camera(240, 160, 100.0, 100.0, 119.5, 79.5), np.eye(3), 0.05, 0)
RED, BLUE = (255, 0, 0), (0, 0, 255)


def jpeg(left=RED, size=(COLOR.width, COLOR.height)):
    mirrored = np.full((size[1], size[0], 3), left, np.uint8)
    mirrored[:, : size[0] // 2] = BLUE
    file = io.BytesIO()
    Image.fromarray(mirrored).save(file, "jpeg", quality=95)
    return file.getvalue()


def assert_sides(rgb, left=RED):
    height, width, _ = rgb.shape
    np.testing.assert_allclose(rgb[height // 2, [width // 4, -width // 4]], [left, BLUE], atol=4)


def unpacked(cloud):
    """The RGB image in an (height, width, 4) cloud."""
    return cloud.view(np.uint8)[..., [14, 13, 12]]


def align(aligner, depth, rgb):
    """Aligned RGB, from an unmirrored image."""
    as_sent = np.pad(rgb[:, ::-1], ((0, 0), (0, 0), (0, 1)))
    return aligning.unpacked(aligner.colors(depth, as_sent))
