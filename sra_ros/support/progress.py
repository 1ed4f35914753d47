"""Progress as a bar on a terminal, and as a log line now and then anywhere else."""

import logging
import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from tqdm import tqdm
from tqdm.contrib.logging import logging_redirect_tqdm

_log = logging.getLogger(__name__)

Item = TypeVar("Item")

_SECONDS_BETWEEN_LINES = 5.0


def with_progress(items: Iterable[Item], total: int | None, unit: str) -> Iterator[Item]:
    if sys.stderr.isatty():
        with logging_redirect_tqdm():
            yield from tqdm(items, total=total, unit=f" {unit}", leave=False)
        return
    due = started = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        if time.monotonic() >= due:
            due = time.monotonic() + _SECONDS_BETWEEN_LINES
            count = f"{done:,} of {total:,}" if total else f"{done:,}"
            # The first item often includes a start-up, so it says little about the rest.
            if done == 1:
                started = time.monotonic()
            elif total and done < total:
                each = (time.monotonic() - started) / (done - 1)
                count += f", {time_left(each * (total - done))}"
            _log.info("%s done: %s", unit.capitalize(), count)


def time_left(seconds: float) -> str:
    return f"about {seconds / 60:.0f} min left" if seconds > 90 else f"about {seconds:.0f} s left"
