import numpy as np

from sra_ros.sensors.kinect2.facts import FIELDS, camera_from_device


def test_each_published_ray_lands_on_its_pixel_by_the_devices_own_model():
    fx, fy, cx, cy, k1, k2, k3, p1, p2 = lens = (360, 365, 261, 203, 0.09, -0.2, 0.09, 0.004, 0.007)
    right, y = camera_from_device(dict(zip(FIELDS, lens, strict=True))).slopes()[:, :, ::-1]
    x = -right
    r2 = x**2 + y**2
    radial = 1 + r2 * (k1 + r2 * (k2 + r2 * k3))
    columns = cx + fx * (x * radial + p2 * (r2 + 2 * x**2) + 2 * p1 * x * y)
    rows = cy + fy * (y * radial + p1 * (r2 + 2 * y**2) + 2 * p2 * x * y)
    np.testing.assert_allclose([rows, columns], np.indices((424, 512)) + 0.5, atol=0.01)
