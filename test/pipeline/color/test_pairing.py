import pytest

from sra_ros.pipeline.color.pairing import RecentPhotos
from sra_ros.sensors.frame import Photo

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
