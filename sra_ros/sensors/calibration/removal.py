"""The one pass over a frame that removes a camera's errors."""

import math

from sra_ros.core.lanes.flow import Variable, across, when
from sra_ros.core.lanes.maths import root, where
from sra_ros.core.lanes.tracing import vector_kernel
from sra_ros.core.lanes.transfers import put_several, several
from sra_ros.core.lanes.value import PAIRED
from sra_ros.core.six import energy, times
from sra_ros.support.arrays import Floats

MOST_WIGGLE_ORDER = 15

_Complex = tuple[float, ...]


@vector_kernel
def remove_errors(
    pairs: Floats, terms: Floats, order: int, own: Floats | None, out: Floats
) -> None:
    """Multiply by `before`, undo the wiggle, and multiply by `after` and by the pixel's `own`.

    `pairs`, `own` and `out` are equally long. All arrays hold real and imaginary parts in turn.
    """
    before, cosine, sine, after = (several(terms, 2 * n, 2) for n in range(4))
    for i in across(pairs.size // 2, lanes=PAIRED):
        raw = several(pairs, 2 * i, 2)
        z = times(raw, before)
        turn = _power(tuple(part * (1 / root(energy(z) + 1e-36)) for part in z), order)
        re, im = (a * turn[0] + b * turn[1] for a, b in zip(cosine, sine, strict=True))
        undone = 1 - re + 0.5 * (re * re - im * im), re * im - im  # exp(−wiggle)
        z = times(times(z, undone), after)
        z = z if own is None else times(z, several(own, 2 * i, 2))
        is_finite = (abs(raw[0]) < math.inf) & (abs(raw[1]) < math.inf)
        put_several(out, 2 * i, where(is_finite, z, raw))


def _power(z: _Complex, order: int) -> _Complex:
    re, im = Variable(1.0), Variable(0.0)
    for bit in reversed(range(MOST_WIGGLE_ORDER.bit_length())):
        with when(order >> bit + 1 > 0):
            re.value, im.value = times((re.value, im.value), (re.value, im.value))
        with when(order >> bit & 1 == 1):
            re.value, im.value = times((re.value, im.value), z)
    return re.value, im.value
