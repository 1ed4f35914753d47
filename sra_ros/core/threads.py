"""Sharing work between threads that sleep when idle.

Numba's own thread pools spin after each job, which starves DDS on a small computer.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

MAX_THREADS = 64

_pool = ThreadPoolExecutor(MAX_THREADS, "sra")


def _replace_pool() -> None:
    global _pool
    _pool = ThreadPoolExecutor(MAX_THREADS, "sra")


# A forked child inherits the pool but not its threads, and would wait for them for ever.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_replace_pool)


def available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MAX_THREADS)


def in_bands(work: Callable[[int, int], object], count: int, threads: int) -> None:
    """Call `work(start, stop)` on equal parts of `range(count)`, one part for each thread."""
    bands = max(1, min(threads, count))
    edges = [count * band // bands for band in range(bands + 1)]
    others = [_pool.submit(work, edges[band], edges[band + 1]) for band in range(1, bands)]
    work(edges[0], edges[1])
    for other in others:
        other.result()
