"""Log lines that show how far a build has come."""

import logging
import time

_log = logging.getLogger(__name__)
_SECONDS_BETWEEN_LINES = 4.0


def announce(message: str) -> None:
    # A script that never set up logging shows only warnings, and would seem to hang.
    _log.log(logging.INFO if _log.hasHandlers() else logging.WARNING, message)


class Progress:
    def __init__(self) -> None:
        self._done = 0.0
        self._last_line = time.monotonic()

    def advance(self, share: float) -> None:
        self._done += share
        if time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES:
            self._last_line = time.monotonic()
            announce(f"building the look-up table: {min(self._done, 0.99):.0%}")
