"""Preparing a Processor in the background, while the previous one goes on serving."""

import contextlib
import functools
import logging
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from sra_ros.core.table.build import BuildStopped
from sra_ros.core.table.table import Recipe, Table
from sra_ros.core.table_cache import load_table, needs_build
from sra_ros.pipeline.color.colored import warm_up_color
from sra_ros.pipeline.config import Config
from sra_ros.pipeline.processor import Processor
from sra_ros.ros.messages import load_converters
from sra_ros.ros.session import Session
from sra_ros.support.errors import SraError

log = logging.getLogger(__name__)

# Long enough to read a table from the cache; too short to compile for it.
_LOAD_S = 1.0


@dataclass(frozen=True, eq=False)
class _Request:
    config: Config
    recipe: Recipe
    table: Table | None
    """None: the cache has it, or it must be built."""


class _Prepared(NamedTuple):
    processor: Processor
    table: Table


_Job = Future[_Prepared | None]
"""Its result is None if its build was stopped."""


class Loader:
    """Runs one job at a time, and then the latest request, if that is another one.

    Use it in the thread that spins, where the two callbacks run too.
    """

    def __init__(
        self,
        session: Session,
        on_first: Callable[[], object],
        on_failure: Callable[[BaseException], object],
    ) -> None:
        self._session, self._on_first, self._on_failure = session, on_first, on_failure
        self._serving: _Prepared | None = None
        self._wanted: _Request | None = None
        self._job: _Job | None = None

    @property
    def current(self) -> Processor | None:
        return self._serving.processor if self._serving else None

    @property
    def state(self) -> str:
        if self._serving is None:
            return "preparing"
        return "replacing" if self._wanted else "ready"

    def start(self, config: Config) -> None:
        self._wanted = request = self._request(config, {})
        self._follow(self._prepare(request), request)

    def change(self, config: Config, changes: Mapping[str, Any]) -> None:
        """Serve `config`, from the next frame if its table is at hand. An error changes nothing."""
        request = self._request(config, changes)
        if self._needs_only_new_numbers(request):
            self._serving, self._wanted = self._prepare(request).result(), None
            return
        self._wanted = request
        if self._job is None:
            job = self._prepare(request)
            wait([job], _LOAD_S if _is_at_hand(request) else 0)
            if job.done() and (error := job.exception()):
                self._wanted = None
                raise error
            self._follow(job, request)
        if self._wanted and self.current:
            log.info("The old table serves until the new one is ready")
            # A threshold need not wait for a table that an earlier change asked for.
            with contextlib.suppress(SraError):
                meanwhile = self._request(self.current.config.changed(changes), changes)
                if self._needs_only_new_numbers(meanwhile):
                    self._serving = self._prepare(meanwhile).result()

    def _request(self, config: Config, changes: Mapping[str, Any]) -> _Request:
        """Reads a named table, unless it is in use already and its path was not set again."""
        settings = config.calibrated_settings()
        recipe = Recipe.of(settings)
        held = [(self._wanted.config, self._wanted.table)] if self._wanted else []
        held += [(self._serving.processor.config, self._serving.table)] if self._serving else []
        for other, table in [] if "lut_path" in changes else held:
            if table and (other.correction.lut_path, table.recipe) == (settings.lut_path, recipe):
                return _Request(config, recipe, table)
        return _Request(config, recipe, load_table(settings) if settings.lut_path else None)

    def _needs_only_new_numbers(self, request: _Request) -> bool:
        if self.current is None:
            return False
        old, new = self.current.settings, request.config.correction
        same_kernels = (old.frequencies_hz, old.method) == (new.frequencies_hz, new.method)
        return same_kernels and _is_at_hand(request)

    def _prepare(self, request: _Request) -> _Job:
        job: _Job = Future()

        def is_wanted() -> bool:
            # A later request that differs only in a threshold needs this same table.
            wanted = self._wanted
            return wanted is not None and wanted.table is None and wanted.recipe == request.recipe

        def work() -> None:
            try:
                job.set_result(_make(request, (lambda: True) if is_at_hand else is_wanted))
            except BuildStopped:
                log.info("Stopped building a table that is no longer needed")
                job.set_result(None)
            except Exception as error:
                job.set_exception(error)

        is_at_hand = _is_at_hand(request)
        threading.Thread(target=work, name="table", daemon=True).start()
        return job

    def _follow(self, job: _Job, request: _Request) -> None:
        self._job = job
        if job.done():
            self._finish(job, request)
        else:
            finish = functools.partial(self._finish, job, request)
            job.add_done_callback(lambda _: self._session.call_soon(finish))

    def _finish(self, job: _Job, request: _Request) -> None:
        self._job, error = None, job.exception()
        prepared = None if error else job.result()
        if request is not self._wanted:
            if wanted := self._wanted:
                if prepared and wanted.table is None and wanted.recipe == request.recipe:
                    # The cache may not have been able to keep it.
                    named = request.config.correction.lut_path
                    wanted = self._wanted = replace(wanted, table=None if named else prepared.table)
                self._follow(self._prepare(wanted), wanted)
            return
        self._wanted = None
        if error:
            self._on_failure(error)
            return
        previous, self._serving = self._serving, prepared
        if previous is None:
            self._on_first()
        else:
            log.info("The new table is in use")


def _is_at_hand(request: _Request) -> bool:
    return request.table is not None or not needs_build(request.config.calibrated_settings())


def _make(request: _Request, is_wanted: Callable[[], bool]) -> _Prepared:
    table = request.table or load_table(request.config.calibrated_settings(), is_wanted)
    processor = Processor(request.config, table)
    processor.warm_up()
    warm_up_color()
    load_converters()
    return _Prepared(processor, table)
