"""A 3 × 3 median that never moves a pixel to another surface."""

from sra_ros.core.six import Three
from sra_ros.core.stages.canvas import is_refusal
from sra_ros.core.table.cell import TOLERANCE
from sra_ros.support.arrays import Floats
from sra_ros.support.jit import inline, lean
from sra_ros.support.scalar import f32, greatest, least, u64


@inline
def _middle(a: float, b: float, c: float) -> float:
    return greatest(least(a, b), least(greatest(a, b), c))


@inline
def _neighbour(estimate: Floats, i: int, centre: float) -> Three:
    """Its distance, or the centre's if it has none; whether it is close; its confidence if so."""
    distance, confidence = estimate[0, i], estimate[1, i]
    close = abs(distance - centre) <= f32(TOLERANCE)
    return (
        distance if distance == distance else centre,
        f32(1) if close else f32(0),
        confidence if close else f32(0),
    )


@inline
def _row(estimate: Floats, i: int, centre: float) -> tuple[Three, float, float]:
    """Three pixels: their sorted distances, how many are close, and those ones' confidence."""
    a = _neighbour(estimate, i - u64(1), centre)
    b = _neighbour(estimate, i, centre)
    c = _neighbour(estimate, i + u64(1), centre)
    low, high = least(least(a[0], b[0]), c[0]), greatest(greatest(a[0], b[0]), c[0])
    return (low, _middle(a[0], b[0], c[0]), high), a[1] + b[1] + c[1], a[2] + b[2] + c[2]


@lean
def median(estimate: Floats, start: int, stop: int, stride: int, out: Floats) -> None:
    """Confidence becomes the mean over the same surface, which evens out the table's scatter."""
    for i in range(u64(start), u64(stop)):
        centre, own = estimate[0, i], estimate[1, i]
        a, a_close, a_sum = _row(estimate, i - u64(stride), centre)
        b, b_close, b_sum = _row(estimate, i, centre)
        c, c_close, c_sum = _row(estimate, i + u64(stride), centre)
        middle = _middle(
            greatest(greatest(a[0], b[0]), c[0]),
            _middle(a[1], b[1], c[1]),
            least(least(a[2], b[2]), c[2]),
        )
        close = a_close + b_close + c_close
        on_surface = abs(middle - centre) <= f32(TOLERANCE)
        # Off the median, a pole or a corner still has two neighbours. A speck has fewer.
        confidence = (a_sum + b_sum + c_sum) / close if on_surface | (close >= 3) else f32(0)
        out[0, i] = middle if on_surface else centre
        out[1, i] = own if is_refusal(own) else confidence
