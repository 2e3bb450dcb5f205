"""A thread that works on the newest job alone."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import dask
from qtpy.QtCore import QObject, Signal

from fringeflow import FringeflowError

Compute = Callable[..., tuple[Any, ...]]
Job = Callable[[Compute], Iterator[Any]]


@dataclass
class Fault:
    text: str


class _Stale(Exception):
    pass


class Worker(QObject):
    """A job is a generator. What it yields arrives as `found`, on the interface's thread, unless it is stale by then.

    A stale job starts no further tile. Its finished tiles are in the cache, so little is lost.
    """

    found = Signal(object)
    progressed = Signal(float)
    idle = Signal()
    _posted = Signal(object, object)

    def __init__(self) -> None:
        super().__init__()
        self._thread = ThreadPoolExecutor(1, "fringeflow-viewer")
        self._tiles = ThreadPoolExecutor(dask.system.CPU_COUNT, "fringeflow-tiles")
        self._stale: threading.Event | None = None
        self._running = threading.Event()  # `_stale` of the job on the thread
        self._posted.connect(self._deliver)

    @property
    def is_busy(self) -> bool:
        return self._stale is not None

    def start(self, job: Job) -> None:
        self.cancel()
        self._stale = threading.Event()
        self._thread.submit(self._work, job, self._stale)

    def cancel(self) -> None:
        if self._stale:
            self._stale.set()
        self._stale = None

    def report(self, share: float) -> None:
        """For a job to call as it goes. A stale one ends here."""
        if self._running.is_set():
            raise _Stale
        self._posted.emit(self._running, float(share))

    def close(self) -> None:
        self.cancel()
        self._thread.shutdown()
        self._tiles.shutdown()

    def _work(self, job: Job, stale: threading.Event) -> None:
        self._running = stale

        def before_task(key: Any, graph: Any, state: dict[str, Any]) -> None:
            done, left = len(state["finished"]), len(state["ready"]) + len(state["waiting"]) + len(state["running"])
            self.report(done / max(done + left, 1))

        def compute(*arrays: Any) -> tuple[Any, ...]:
            callbacks = [(None, None, before_task, None, None)]
            return dask.compute(*arrays, scheduler="threads", pool=self._tiles, callbacks=callbacks)

        try:
            with suppress(_Stale):
                for item in () if stale.is_set() else job(compute):
                    self._posted.emit(stale, item)
        except Exception as error:
            text = str(error) if isinstance(error, FringeflowError) else f"{type(error).__name__}: {error}"
            self._posted.emit(stale, Fault(text))
        self._posted.emit(stale, None)

    def _deliver(self, stale: threading.Event, item: Any) -> None:
        if stale.is_set():
            return
        if item is None:
            self._stale = None
            self.idle.emit()
        else:
            (self.progressed if isinstance(item, float) else self.found).emit(item)
