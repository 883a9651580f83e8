"""Runs tasks elsewhere: on any `concurrent.futures` executor, or on a Dask cluster."""

from __future__ import annotations

import logging
import pickle
import sys
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeAlias, TypeVar

from .. import checks
from ..errors import ProblemError

T = TypeVar("T")

# An executor, a Dask client, or the address of a Dask scheduler.
Where: TypeAlias = Any

_CONNECT_SECONDS = 10
# How long to wait for a cluster without workers, unless a time limit says otherwise.
PATIENCE_SECONDS = 300
_SPELL, _SECONDS_BETWEEN_COUNTS = 0.1, 0.5
LOG = logging.getLogger("sofcrd")


class WorkersLostError(ProblemError):
    """The pool or the cluster cannot do the work, whatever the work is."""

    def __init__(self, what: str, advice: str = "") -> None:
        super().__init__(f"{what}. {advice}".strip(), "executor")
        self.what = what

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.what,), vars(self)


@dataclass
class Workers:
    executor: Executor
    # How many tasks can run at once, as far as is known.
    size: int
    # A Dask client, which can say whether any worker is there.
    client: Any = None
    # How long there may be none, and when the whole call must end.
    patience: float = PATIENCE_SECONDS
    deadline: float | None = None
    # The versions of sofcrd that have returned results.
    versions: set[str] = field(default_factory=set)
    # Kept by a caller that winds down first. `connected` raises it at the end.
    failure: WorkersLostError | None = None

    def warnings(self) -> list[str]:
        others = sorted(self.versions - {version()})
        warning = (
            f"Some workers ran sofcrd {checks.listing(others)}, and this is {version()}. Their "
            "results may differ: install the same version everywhere."
        )
        return [warning] if others else []


def version() -> str:
    return str(sys.modules["sofcrd"].__version__)


class Parcel(Generic[T]):
    """Travels with every task, but is pickled once, and unpickled once in each worker.

    Scattering it would be lighter still, but scattered data dies with its worker.
    """

    def __init__(self, contents: T) -> None:
        self.contents = contents

    @cached_property
    def contents(self) -> T:
        # Not on arrival: Dask's scheduler unpickles each task too, and may lack the user's modules.
        return _unpacked(self._packed)  # type: ignore[no-any-return]

    @cached_property
    def _packed(self) -> bytes:
        # Dask loads cloudpickle, which can also send functions defined in a notebook.
        packer = sys.modules.get("cloudpickle", pickle)
        try:
            return bytes(packer.dumps(self.contents))
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            reason = f"cannot send the work to another process: {error}. Put functions in a module."
            raise ProblemError(reason, "executor") from error

    def __getstate__(self) -> dict[str, bytes]:
        return {"_packed": self._packed}


@lru_cache(maxsize=4)
def _unpacked(packed: bytes) -> Any:
    try:
        return pickle.loads(packed)
    except (ImportError, AttributeError) as error:
        raise WorkersLostError(
            f"a worker cannot load the work: {error}. Every worker needs your modules, and the "
            "same version of sofcrd"
        ) from None


@contextmanager
def connected(where: Where, deadline: float | None = None) -> Iterator[Workers | None]:
    """Closes only what it opened. No wait for a cluster's workers goes past the deadline."""
    if where is None or isinstance(where, Workers):
        yield where
    elif isinstance(where, str):
        with _dask_client(where, deadline) as client, connected(client, deadline) as workers:
            yield workers
    else:
        workers = _workers(where)
        workers.deadline = deadline
        try:
            yield workers
        except KeyboardInterrupt as stop:
            if workers.failure is None:
                raise
            funded = getattr(stop, "funded", ())
            advice = "Start the workers, and run it again."
            if funded:
                advice = f"The best portfolio so far funds {', '.join(funded)}. Start the workers, "
                advice += "and run it again with that as the start."
            raise WorkersLostError(workers.failure.what, advice) from None
        if workers.failure:
            raise workers.failure


def _workers(where: Where) -> Workers:
    if hasattr(where, "get_executor"):
        # Not pure: Dask must not mistake one task for another that it has seen.
        return Workers(where.get_executor(pure=False), max(_threads(where) or 0, 8), where)
    if isinstance(where, Executor):
        return Workers(where, getattr(where, "_max_workers", None) or 64)
    reason = (
        f"must be an executor, a Dask client or a scheduler's address, not {checks.shown(where)}"
    )
    raise ProblemError(reason, "executor")


def _threads(client: Any) -> int | None:
    """How many the cluster has, or None if its scheduler is too busy to say."""
    if client.status != "running":
        raise WorkersLostError("the connection to the Dask scheduler was lost")
    try:
        return int(sum(client.nthreads(callback_timeout=2).values()))
    except OSError:
        return None


def _dask_client(address: str, deadline: float | None) -> Any:
    try:
        from distributed import Client
    except ImportError:
        reason = 'a scheduler needs Dask. Install sofcrd with its extra "dask".'
        raise ProblemError(reason, "executor") from None
    left = _CONNECT_SECONDS if deadline is None else deadline - time.monotonic()
    try:
        return Client(address, timeout=min(max(left, 1), _CONNECT_SECONDS), set_as_default=False)
    except (OSError, ValueError) as error:
        raise ProblemError(f"no Dask scheduler answers at {address}: {error}", "executor") from None


def as_finished(
    workers: Workers,
    function: Callable[..., T],
    tasks: Iterable[tuple[Any, ...]],
    check: Callable[[], None] = lambda: None,
) -> Generator[tuple[int, T], None, None]:
    """Each task's position and result, as they finish. Closing it cancels the rest.

    `check` is called while it waits, and may raise.
    """
    waiting = enumerate(tasks)
    running: dict[Future[tuple[str, T]], int] = {}
    finished: SimpleQueue[Future[tuple[str, T]]] = SimpleQueue()
    watch = _Watch(workers)

    def result(future: Future[tuple[str, T]]) -> tuple[int, T]:
        its_version, value = _outcome(future)
        workers.versions.add(its_version)
        return running.pop(future), value

    try:
        while True:
            for position, task in islice(waiting, 4 * workers.size - len(running)):
                future = _submitted(workers.executor, function, task)
                running[future] = position
                future.add_done_callback(finished.put)
            if not running:
                return
            try:
                # In spells, because an endless wait does not see Ctrl-C on every platform.
                future = finished.get(timeout=_SPELL)
            except Empty:
                check()
                watch.look()
                continue
            yield result(future)
    except WorkersLostError:
        for future in [f for f in running if f.done() and not (f.cancelled() or f.exception())]:
            yield result(future)
        raise
    finally:
        for future in running:
            future.cancel()


def _with_version(function: Callable[..., T], *arguments: Any) -> tuple[str, T]:
    return version(), function(*arguments)


def _submitted(
    executor: Executor, function: Callable[..., T], task: tuple[Any, ...]
) -> Future[tuple[str, T]]:
    try:
        return executor.submit(_with_version, function, *task)
    except Exception as error:
        if isinstance(error, RuntimeError | OSError | CancelledError) or _is_from_dask(error):
            raise WorkersLostError(f"the workers take no more work ({_brief(error)})") from None
        raise


def _outcome(future: Future[T]) -> T:
    """Whatever the user's own code raised comes through as it is."""
    if future.cancelled():
        raise WorkersLostError("the work was cancelled, because its pool or scheduler was lost")
    error = future.exception()
    if error and (isinstance(error, BrokenExecutor) or _is_from_dask(error)):
        raise WorkersLostError(f"the workers were lost ({_brief(error)})")
    if isinstance(error, ImportError) and (error.name or "").startswith("sofcrd"):
        raise WorkersLostError(f"the cluster needs sofcrd {version()}, and lacks it ({error})")
    return future.result()


def _is_from_dask(error: BaseException) -> bool:
    return type(error).__module__.startswith("distributed.")


def _brief(error: BaseException) -> str:
    return str(error).partition("\n")[0].partition(". ")[0].rstrip(".") or type(error).__name__


class _Watch:
    """Notices a cluster without workers, says so, and in the end gives up on it."""

    def __init__(self, workers: Workers) -> None:
        self.workers, self.counted = workers, time.monotonic()
        self.empty_since: float | None = None

    def look(self) -> None:
        workers, now = self.workers, time.monotonic()
        if workers.client is None or now - self.counted < _SECONDS_BETWEEN_COUNTS:
            return
        self.counted = now
        if _threads(workers.client) != 0:
            self.empty_since = None
            return
        where = f"the Dask scheduler at {workers.client.scheduler.address}"
        since = now if self.empty_since is None else self.empty_since
        end = since + workers.patience if workers.deadline is None else workers.deadline
        if now >= end:
            raise WorkersLostError(f"{where} has no workers, and the time to wait for one is up")
        if self.empty_since is None:
            LOG.warning("Waiting up to %.0f s for a worker to join %s.", end - now, where)
        self.empty_since = since
