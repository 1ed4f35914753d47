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
    due = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        if time.monotonic() >= due:
            due = time.monotonic() + _SECONDS_BETWEEN_LINES
            share = f" of {total:,} {unit} ({done / total:.0%})" if total else f" of the {unit}"
            _log.info("done %s%s", f"{done:,}", share)
