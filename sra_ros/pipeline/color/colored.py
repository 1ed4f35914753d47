"""A depth frame with its colour."""

from functools import cached_property, lru_cache

import numpy as np
from PIL.Image import Image

from sra_ros.pipeline.color.align import Aligner, unpacked
from sra_ros.pipeline.color.photos import as_rgbx, decode_jpeg, unmirrored
from sra_ros.pipeline.rectify import Rectifier
from sra_ros.sensors.frame import Photo
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.support.arrays import Array, Bytes, Floats

_aligner = lru_cache(maxsize=4)(Aligner)


def color_image(photo: Photo, color: Camera, width: int) -> Bytes:
    return unmirrored(_decoded(photo, color, width))


@lru_cache(maxsize=2)
def _decoded(photo: Photo, color: Camera, width: int) -> Image:
    """Decoded once, though it may be published and also colour two depth frames."""
    return decode_jpeg(photo.jpeg, color, width)


class ColoredDepth:
    """Each array is computed when it is first read. `depth` is the rectifier's."""

    def __init__(self, rectifier: Rectifier, depth: Floats, photo: Photo, color: Camera) -> None:
        self.camera = rectifier.camera.rectified()
        self._aligner = _aligner(rectifier, color)
        self._depth, self._photo, self._color = depth, photo, color

    @cached_property
    def image(self) -> Bytes:
        return unpacked(self._colors)

    @cached_property
    def points(self) -> Floats:
        return self._aligner.points(self._depth, self._colors)

    @cached_property
    def _colors(self) -> Array:
        # The decoder's smallest size that is still as fine as the depth.
        shrink = next((n for n in (8, 4, 2) if self._color.fx / n >= self.camera.fx), 1)
        photo = _decoded(self._photo, self._color, self._color.width // shrink)
        return self._aligner.colors(self._depth, as_rgbx(photo))


def warm_up_color() -> None:
    """Compile or load the kernels, which would hold up depth if the first photo did it."""
    camera, depth = Camera(8, 8, 8, 8, 4, 4), np.ones((8, 8), np.float32)
    aligner = Aligner(Rectifier(camera), camera)
    colors = aligner.colors(depth, np.zeros((8, 8, 4), np.uint8))
    _ = aligner.points(depth, colors), unpacked(colors)
