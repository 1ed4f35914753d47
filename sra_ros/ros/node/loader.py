"""Preparing a Processor in the background, while the previous one goes on serving."""

import contextlib
import logging
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from typing import Any

from sra_ros.core.table_cache import needs_build
from sra_ros.pipeline.color.colored import warm_up_color
from sra_ros.pipeline.config import Config
from sra_ros.pipeline.precompile import compiling_elsewhere
from sra_ros.pipeline.processor import Processor
from sra_ros.ros.messages import load_converters
from sra_ros.ros.node.health import rehearse_checks
from sra_ros.ros.session import Session
from sra_ros.support.errors import SraError

log = logging.getLogger(__name__)

# Long enough to read a table from disk, and so to refuse a bad one; too short to compile for it.
_LOAD_S = 1.0


class Loader:
    """Use it in the thread that spins, where the two callbacks run too."""

    def __init__(
        self,
        session: Session,
        on_first: Callable[[], object],
        on_failure: Callable[[BaseException], object],
    ) -> None:
        self.current: Processor | None = None
        self._session, self._on_first, self._on_failure = session, on_first, on_failure
        self._pending: Future[Processor] | None = None

    @property
    def state(self) -> str:
        if self.current is None:
            return "preparing"
        return "replacing" if self._pending else "ready"

    def start(self, config: Config) -> None:
        self._adopt(_prepare(config))

    def change(self, config: Config, changes: Mapping[str, Any]) -> None:
        """Serve `config`, from the next frame if its table is at hand. An error changes nothing."""
        if self._needs_only_new_numbers(config):
            self._pending, self.current = None, _prepare(config).result()
            return
        patience_s = 0 if needs_build(config.calibrated_settings()) else _LOAD_S
        job = _prepare(config)
        if wait([job], patience_s).done:
            job.result()
        elif self.current:
            log.info("The old table serves until the new one is ready")
            # A threshold need not wait for a table that an earlier change asked for.
            with contextlib.suppress(SraError):
                meanwhile = Config.from_values(self.current.config.values() | dict(changes))
                if self._needs_only_new_numbers(meanwhile):
                    self.current = _prepare(meanwhile).result()
        self._adopt(job)

    def _needs_only_new_numbers(self, config: Config) -> bool:
        if self.current is None:
            return False
        old, new = self.current.settings, config.calibrated_settings()
        same_kernels = (old.frequencies_hz, old.method) == (new.frequencies_hz, new.method)
        return same_kernels and not needs_build(new)

    def _adopt(self, job: Future[Processor]) -> None:
        self._pending = job
        if job.done():
            self._finish(job)
        else:
            job.add_done_callback(lambda _: self._session.call_soon(lambda: self._finish(job)))

    def _finish(self, job: Future[Processor]) -> None:
        if job is not self._pending:
            return
        self._pending = None
        if error := job.exception():
            self._on_failure(error)
            return
        previous, self.current = self.current, job.result()
        if previous is None:
            self._on_first()
        else:
            log.info("The new table is in use")


def _prepare(config: Config) -> Future[Processor]:
    job: Future[Processor] = Future()

    def work() -> None:
        try:
            with compiling_elsewhere():
                processor = Processor(config)
            processor.warm_up()
            warm_up_color()
            load_converters()
            rehearse_checks(processor)
        except Exception as error:
            job.set_exception(error)
        else:
            job.set_result(processor)

    threading.Thread(target=work, name="table", daemon=True).start()
    return job
