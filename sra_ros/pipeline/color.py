"""The sensor's mirrored JPEGs: which one colours a depth frame, its pixels, and both together."""

import io
from collections import deque
from functools import cached_property, lru_cache

import numpy as np
from PIL import Image, ImageOps
from PIL.JpegImagePlugin import JpegImageFile

from sra_ros.pipeline.align import Aligner, unpacked
from sra_ros.pipeline.rectify import Rectifier
from sra_ros.sensors.frame import Photo
from sra_ros.sensors.lenses.camera import Camera
from sra_ros.sensors.topics import RAW_COLOR_INFO_TOPIC
from sra_ros.support.arrays import Array, Bytes, Floats
from sra_ros.support.errors import InputError

_BILINEAR = getattr(Image, "Resampling", Image).BILINEAR  # Pillow 9.1 moved it

WAIT_S = 0.5
"""How much later than its depth a photo may come."""

# A Kinect v2 takes 30 photos a second, or 15 in dim light. A missing one is not papered over.
_SAME_FRAME_NS, _FARTHEST_NS = 17_000_000, 50_000_000
_KEPT, _KEPT_NS = 30, 10**9
_aligner = lru_cache(maxsize=4)(Aligner)


class RecentPhotos:
    def __init__(self) -> None:
        self._photos: deque[Photo] = deque(maxlen=_KEPT)

    def add(self, photo: Photo) -> None:
        if self._photos and photo.stamp_ns < self._photos[-1].stamp_ns:  # a bag starts again
            self._photos.clear()
        self._photos.append(photo)

    def have_reached(self, stamp_ns: int) -> bool:
        """Whether no photo that is still to come could suit this stamp better."""
        lead_ns = self._photos[-1].stamp_ns - stamp_ns if self._photos else _KEPT_NS
        return -_SAME_FRAME_NS <= lead_ns < _KEPT_NS

    def nearest(self, stamp_ns: int) -> Photo | None:
        near = [it for it in reversed(self._photos) if abs(it.stamp_ns - stamp_ns) <= _FARTHEST_NS]
        return min(near, key=lambda photo: abs(photo.stamp_ns - stamp_ns), default=None)


def scaled_camera(color: Camera, width: int) -> Camera:
    """The camera of `decode_jpeg`'s image: in proportion, and never wider than the sensor's."""
    width = min(width, color.width) if width > 0 else color.width
    return color.resized(width, max(1, round(color.height * width / color.width)))


def unmirrored(image: Image.Image) -> Bytes:
    """RGB, (height, width, 3)."""
    return np.asarray(ImageOps.mirror(image))


def as_rgbx(image: Image.Image) -> Bytes:
    """(height, width, 4), which is how Pillow holds it, so no byte changes its place."""
    pixels = np.frombuffer(image.tobytes("raw", "RGBX"), np.uint8)
    return pixels.reshape(image.height, image.width, 4)


def decode_jpeg(jpeg: bytes, color: Camera, width: int) -> Image.Image:
    """Still mirrored; a `width` of 0 is the full one. Other threads run meanwhile.

    A half, a quarter and an eighth come straight out of the decoder, and so are the quickest.
    """
    scaled = scaled_camera(color, width)
    size = scaled.width, scaled.height
    try:
        file = JpegImageFile(io.BytesIO(jpeg))
        found = file.size
        if found == (color.width, color.height):
            _, box = file.draft("RGB", size) or (None, None)
            file.decodermaxblock = len(jpeg)  # each block would wait for the GIL again
            image = file if file.mode == "RGB" else file.convert("RGB")
            image.load()
            return image if image.size == size else image.resize(size, _BILINEAR, box)
    except (OSError, SyntaxError, ValueError) as error:
        raise InputError(f"the colour image is not a whole JPEG: {error}") from None
    raise InputError(
        f"the colour image is {found[0]} × {found[1]}, but {RAW_COLOR_INFO_TOPIC} describes "
        f"{color.width} × {color.height}"
    )


def color_image(photo: Photo, color: Camera, width: int) -> Bytes:
    return unmirrored(_decoded(photo, color, width))


@lru_cache(maxsize=2)
def _decoded(photo: Photo, color: Camera, width: int) -> Image.Image:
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
