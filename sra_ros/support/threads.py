"""Sharing work between threads that sleep when idle.

Numba's own thread pools spin after each job, which starves DDS on a small computer.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Outcome = TypeVar("Outcome")

MAX_THREADS = 64
_MOST_STEPS_AT_ONCE = 8
_PIXELS_FOR_A_THREAD = 200_000

_pool = ThreadPoolExecutor(MAX_THREADS, "sra")


def _replace_pool() -> None:
    global _pool
    _pool = ThreadPoolExecutor(MAX_THREADS, "sra")


# A forked child inherits the pool but not its threads, and would wait for them for ever.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_replace_pool)


def _submit(work: Callable[..., Outcome], *arguments: int) -> Future[Outcome]:
    pool = _pool
    try:
        return pool.submit(work, *arguments)
    except RuntimeError as error:
        if "shutdown" not in str(error):
            raise
        # Python closes every pool when the main thread ends, though other threads may go on.
        done: Future[Outcome] = Future()
        done.set_result(work(*arguments))
        return done
    except KeyboardInterrupt:
        # The pool may have started a thread without noting it, and the exit would wait for that.
        _replace_pool()
        pool.shutdown(wait=False)
        raise


def available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MAX_THREADS)


def threads_for(pixels: int, threads: int) -> int:
    """For a quick loop over an image. Handing over a smaller part takes as long as doing it."""
    return max(min(threads, pixels // _PIXELS_FOR_A_THREAD), 1)


def in_bands(work: Callable[[int, int], object], count: int, threads: int) -> None:
    """Call `work(start, stop)` on equal parts of `range(count)`, one part for each thread."""
    if (bands := min(threads, count)) <= 1:
        work(0, count)
        return
    edges = [count * band // bands for band in range(bands + 1)]
    others = [_submit(work, edges[band], edges[band + 1]) for band in range(1, bands)]
    work(edges[0], edges[1])
    for other in others:
        other.result()


def in_steps(work: Callable[[int], Outcome], steps: Iterable[int]) -> Iterator[Outcome]:
    """Map on several cores, in order. Few steps are queued, so that stopping is prompt."""
    queued: deque[Future[Outcome]] = deque()
    at_once = min(available_cores(), _MOST_STEPS_AT_ONCE)
    for step in steps:
        queued.append(_submit(work, step))
        if len(queued) > at_once:
            yield queued.popleft().result()
    while queued:
        yield queued.popleft().result()
