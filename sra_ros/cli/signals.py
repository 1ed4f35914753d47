"""Ending on SIGINT, SIGTERM and SIGHUP.

Nothing raises KeyboardInterrupt: imports, finalisers and Numba's compiler would swallow it, turn
it into a traceback, or crash on it.
"""

import os
import signal
import sys
from collections.abc import Callable
from typing import NoReturn

from sra_ros.support import cleanup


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
        cleanup.run_pending()
        sys.stdout.flush()
    finally:
        os._exit(status)
