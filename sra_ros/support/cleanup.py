"""Ending on SIGINT, SIGTERM and SIGHUP, and the clean-up that must happen even then.

Nothing raises KeyboardInterrupt: imports, finalisers and Numba's compiler would swallow it, turn
it into a traceback, or crash on it. So the process ends without unwinding the stack.
"""

import contextlib
import os
import signal
import sys
from collections.abc import Callable, Iterator
from typing import NoReturn

_pending: dict[object, Callable[[], object]] = {}


@contextlib.contextmanager
def afterwards(action: Callable[[], object]) -> Iterator[None]:
    """Like `finally`, but an OSError from `action` is ignored. It must be safe to repeat."""
    key = object()
    _pending[key] = action
    try:
        yield
    finally:
        _attempt(action)
        del _pending[key]


def _attempt(action: Callable[[], object]) -> None:
    with contextlib.suppress(OSError):
        action()


def on_signal(handler: Callable[[], object]) -> None:
    numbers = [signal.SIGINT, signal.SIGTERM]
    # Under nohup, the command is meant to outlive its terminal.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    for number in numbers:
        signal.signal(number, lambda *_: handler())


def exit_now(status: int) -> NoReturn:
    """A normal exit would wait for a table that is still being built."""
    try:
        for action in reversed(list(_pending.values())):
            _attempt(action)
        sys.stdout.flush()
    finally:
        os._exit(status)
