"""Where tasks run: threads of this process, or a dask.distributed cluster."""

import logging
import zlib
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, closing, suppress
from pathlib import Path
from typing import Any, Protocol, TypeVar

import cloudpickle
import dask.threaded

from fringeflow._version import __version__
from fringeflow.errors import InputError
from fringeflow.graph.model import Graph
from fringeflow.machine import core_count

T = TypeVar("T")


class Scheduler(Protocol):
    workers: int
    is_remote: bool
    memory: int | None

    def compute(self, tasks: dict[Any, Any], keys: list[Any], on_done: Callable[[], None]) -> list[Any]: ...

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """Run one function where the pixels are."""

    def call_all(self, works: Sequence[Callable[[], T]]) -> list[T]:
        """The same for several, on all workers."""

    def verify(self, graph: Graph, paths: Sequence[Path]) -> None:
        """Refuse nodes and paths that the workers cannot see."""

    def close(self) -> None: ...


def connect(address: str | None, workers: int | None) -> AbstractContextManager[Scheduler]:
    if address and workers:
        logging.getLogger("fringeflow").warning("--workers has no effect with --scheduler: a cluster has its own.")
    scheduler: Scheduler = Cluster(address) if address else Threads(workers or core_count())
    return closing(scheduler)


class Threads:
    is_remote = False
    memory: int | None = None

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._pool = ThreadPoolExecutor(workers, "fringeflow")

    def compute(self, tasks: dict[Any, Any], keys: list[Any], on_done: Callable[[], None]) -> list[Any]:
        counted = set(keys)

        def after_task(key: Any, *_: Any) -> None:
            if key in counted:
                on_done()

        callbacks = [(None, None, None, after_task, None)]
        return list(dask.threaded.get(tasks, keys, pool=self._pool, callbacks=callbacks))

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        return function(*arguments)

    def call_all(self, works: Sequence[Callable[[], T]]) -> list[T]:
        futures = [self._pool.submit(work) for work in works]
        wait(futures)  # all of them, so that none still writes when a fault is raised
        return [future.result() for future in futures]

    def verify(self, graph: Graph, paths: Sequence[Path]) -> None:
        """Threads see whatever this process sees."""

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


class Cluster:
    is_remote = True
    memory: int | None

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs the extra 'distributed': pip install distributed") from None
        try:
            self._client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {address}: no Dask scheduler answers there ({error}).") from None
        try:
            self._client.wait_for_workers(1, timeout=600)
        except TimeoutError:
            self.close()
            raise InputError(f"--scheduler {address}: no worker joined within ten minutes.") from None
        self.workers = sum(self._client.nthreads().values())
        limits = [worker["memory_limit"] for worker in self._client.scheduler_info()["workers"].values()]
        self.memory = min(filter(None, limits), default=None)

    def compute(self, tasks: dict[Any, Any], keys: list[Any], on_done: Callable[[], None]) -> list[Any]:
        import distributed

        futures = self._client.get(tasks, keys, sync=False)
        for future in distributed.as_completed(futures, loop=self._client.loop):
            if future.status == "error":
                future.result()
            on_done()
        return self._client.gather(futures)

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        # Packed, so that Dask does not look inside the arguments for keys and collections.
        return self._client.submit(_call_packed, cloudpickle.dumps((function, arguments)), pure=False).result()

    def call_all(self, works: Sequence[Callable[[], T]]) -> list[T]:
        packed = [cloudpickle.dumps((work, ())) for work in works]
        return self._client.gather(self._client.map(_call_packed, packed, pure=False))

    def verify(self, graph: Graph, paths: Sequence[Path]) -> None:
        specs = {step.spec.name: cloudpickle.dumps(step.spec) for step in graph.steps.values()}
        try:
            answers = self._client.run(
                _what_is_missing, __version__, specs, {str(path): _stamp(path) for path in paths}
            )
        except ImportError as error:
            raise InputError(f"the workers cannot import fringeflow ({error}). Install it there.") from None
        for worker, faults in answers.items():
            if faults:
                raise InputError("\n".join(f"worker {worker} {fault}" for fault in faults))

    def close(self) -> None:
        self._client.close()


def _call_packed(packed: bytes) -> Any:
    function, arguments = cloudpickle.loads(packed)
    return function(*arguments)


def _stamp(path: Path) -> object:
    """Enough to tell a namesake on another machine's disk, without reading all of it."""
    if not path.is_file() or not (size := path.stat().st_size):
        return None
    with suppress(PermissionError), path.open("rb") as file:
        file.seek(max(size // 2 - 2**15, 0))
        return size, zlib.crc32(file.read(2**16))
    return None


def _what_is_missing(version: str, specs: dict[str, bytes], paths: dict[str, object]) -> list[str]:
    faults = [] if version == __version__ else [f"has fringeflow {__version__}, not {version}. Install the same."]
    for name, packed in specs.items():
        try:
            cloudpickle.loads(packed)
        except Exception as error:
            faults.append(f"cannot load the node '{name}': {error} Install or copy its plugin there.")
    unseen = [path for path in paths if not Path(path).exists()]
    others = [path for path, stamp in paths.items() if path not in unseen and _stamp(Path(path)) != stamp]
    faults += [
        f"has another file than yours at {path}. Use a file system that all workers share." for path in others[:5]
    ]
    return faults + [f"cannot see {path}. Use a file system that all workers share." for path in unseen[:5]]
