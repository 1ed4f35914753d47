"""Preparing a Processor in the background, while the previous one goes on serving."""

import contextlib
import logging
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from sra_ros.core.table.build import BuildStopped
from sra_ros.core.table.table import Recipe, Table
from sra_ros.core.table_cache import load_table, needs_build
from sra_ros.pipeline.color import warm_up_color
from sra_ros.pipeline.config import Config
from sra_ros.pipeline.processor import Processor
from sra_ros.ros.messages import load_converters
from sra_ros.ros.session import Session
from sra_ros.support.errors import SraError

log = logging.getLogger(__name__)


class _Request(NamedTuple):
    config: Config
    recipe: Recipe
    table: Table | None
    """None: the cache has it, or it must be built."""


class Loader:
    """Prepares one request at a time, and skips those that a later one has overtaken.

    Use it in the thread that spins, where the two callbacks run too.
    """

    def __init__(
        self,
        session: Session,
        on_first: Callable[[], object],
        on_failure: Callable[[BaseException], object],
    ) -> None:
        self.current: Processor | None = None
        self._session, self._on_first, self._on_failure = session, on_first, on_failure
        self._wanted: _Request | None = None
        self._built: Table | None = None
        self._thread = ThreadPoolExecutor(1, "table")

    @property
    def state(self) -> str:
        if self.current is None:
            return "preparing"
        return "replacing" if self._wanted else "ready"

    def change(self, config: Config, changes: Mapping[str, Any]) -> None:
        """Serve `config`, from the next frame if its table is at hand. An error changes nothing."""
        request = self._request(config, changes)
        if self._serve_at_once(request):
            self._wanted = None
            return
        self._wanted = request
        self._thread.submit(self._prepare, request)
        if self.current:
            log.info("The old table serves until the new one is ready")
            # A threshold need not wait for a table that an earlier change asked for.
            with contextlib.suppress(SraError):
                self._serve_at_once(self._request(self.current.config.changed(changes), changes))

    def _request(self, config: Config, changes: Mapping[str, Any]) -> _Request:
        """Reads a named table, unless it is in use already and its path was not set again."""
        settings = config.calibrated_settings()
        recipe = Recipe.of(settings)
        if self.current and "lut_path" not in changes:
            table = self.current.engine.table
            if (self.current.settings.lut_path, table.recipe) == (settings.lut_path, recipe):
                return _Request(config, recipe, table)
        return _Request(config, recipe, load_table(settings) if settings.lut_path else None)

    def _serve_at_once(self, request: _Request) -> bool:
        """If there is no table to build, and no kernel to compile."""
        if self.current is None:
            return False
        old, new = self.current.settings, request.config.calibrated_settings()
        same_kernels = {*old.frequencies_hz} == {*new.frequencies_hz} and old.method == new.method
        if not same_kernels or (request.table is None and needs_build(new)):
            return False
        self.current = _warm_processor(request.config, request.table)
        return True

    def _prepare(self, request: _Request) -> None:
        def is_wanted() -> bool:
            # A later request that differs only in a threshold needs this same table.
            wanted = None if self._session.stopping else self._wanted
            return wanted is not None and wanted.table is None and wanted.recipe == request.recipe

        if request is not self._wanted:
            return
        outcome: Processor | Exception
        try:
            # While it is held, `load_table` finds it, even if the cache could not keep it.
            self._built = request.table or load_table(
                request.config.calibrated_settings(), is_wanted
            )
            outcome = _warm_processor(request.config, self._built)
        except BuildStopped:
            log.info("Stopped building a table that is no longer needed")
            return
        except Exception as error:
            outcome = error
        self._session.call_soon(lambda: self._finish(request, outcome))

    def _finish(self, request: _Request, outcome: Processor | Exception) -> None:
        if request is not self._wanted:
            return
        self._wanted = self._built = None
        if isinstance(outcome, Exception):
            self._on_failure(outcome)
            return
        previous, self.current = self.current, outcome
        if previous is None:
            self._on_first()
        else:
            log.info("The new table is in use")


def _warm_processor(config: Config, table: Table | None) -> Processor:
    processor = Processor(config, table)
    processor.warm_up()
    warm_up_color()
    load_converters()
    return processor
