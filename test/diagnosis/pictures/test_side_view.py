import numpy as np
import pytest

from sra_ros.diagnosis.pictures.side_view import Level, find_level


def seen(ahead, up, pitch_degrees):
    turned = (ahead + 1j * up) * np.exp(1j * np.radians(pitch_degrees))
    return np.stack([0 * turned.real, -turned.imag, turned.real], -1)


@pytest.mark.parametrize("pitch", [-5, 0, 17, 35])
def test_the_floor_comes_out_level_although_the_wall_has_more_points(pitch):
    floor = seen(np.linspace(1, 3, 100), -0.9, pitch)
    wall = seen(3.0, np.linspace(-0.8, 1, 300), pitch)
    level = find_level(np.concatenate([floor, wall, [[np.nan] * 3]]))
    assert level(floor) == pytest.approx(np.linspace(1, 3, 100), abs=0.01)
    assert level.height == pytest.approx(0.9, abs=0.01)


def test_a_wall_alone_is_not_turned():
    assert find_level(seen(2.0, np.linspace(-1, 1, 300), 10)) == Level()
