"""The sensor's mirrored JPEG → an unmirrored image of a chosen size."""

import io

import numpy as np
from PIL import Image, ImageOps
from PIL.JpegImagePlugin import JpegImageFile

from sra_ros.sensors.camera import Camera
from sra_ros.sensors.topics import RAW_COLOR_INFO_TOPIC
from sra_ros.support.arrays import Bytes
from sra_ros.support.errors import InputError

_BILINEAR = getattr(Image, "Resampling", Image).BILINEAR  # Pillow 9.1 moved it


def scaled_camera(color: Camera, width: int) -> Camera:
    """The camera of `decode_jpeg`'s image: in proportion, and never wider than the sensor's."""
    width = min(width, color.width) if width > 0 else color.width
    return color.resized(width, max(1, round(color.height * width / color.width)))


def decode_jpeg(jpeg: bytes, color: Camera, width: int) -> Bytes:
    """RGB, (height, width, 3); a `width` of 0 is the full one. Other threads run meanwhile.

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
            if image.size != size:
                image = image.resize(size, _BILINEAR, box)
            return np.asarray(ImageOps.mirror(image))
    except (OSError, SyntaxError, ValueError) as error:
        raise InputError(f"the colour image is not a whole JPEG: {error}") from None
    raise InputError(
        f"the colour image is {found[0]} × {found[1]}, but {RAW_COLOR_INFO_TOPIC} describes "
        f"{color.width} × {color.height}"
    )
