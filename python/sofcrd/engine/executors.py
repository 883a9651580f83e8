"""Runs tasks elsewhere: on any `concurrent.futures` executor, or on a Dask cluster."""

from __future__ import annotations

import pickle
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from functools import cached_property, lru_cache
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from .. import checks
from ..errors import ProblemError

T = TypeVar("T")

# An executor, a Dask client, or the address of a Dask scheduler.
Where: TypeAlias = Any

_CONNECT_SECONDS = 10
_SPELL = 0.1


class Workers(NamedTuple):
    executor: Executor
    # How many tasks can run at once, as far as is known.
    size: int


class Parcel(Generic[T]):
    """Travels with every task, but is pickled once, and unpickled once in each worker.

    Scattering it would be lighter still, but scattered data dies with its worker.
    """

    def __init__(self, contents: T) -> None:
        self.contents = contents

    @cached_property
    def _packed(self) -> bytes:
        # Dask loads cloudpickle, which can also send functions defined in a notebook.
        packer = sys.modules.get("cloudpickle", pickle)
        try:
            return bytes(packer.dumps(self.contents))
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            reason = f"cannot send the work to another process: {error}. Put functions in a module."
            raise ProblemError(reason, "executor") from error

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (self._packed,)


@lru_cache(maxsize=4)
def _unpacked(packed: bytes) -> Parcel[Any]:
    return Parcel(pickle.loads(packed))


@contextmanager
def connected(where: Where) -> Iterator[Workers | None]:
    """Closes only what it opened."""
    if where is None or isinstance(where, Workers):
        yield where
    elif isinstance(where, str):
        with _dask_client(where) as client, connected(client) as workers:
            yield workers
    elif hasattr(where, "get_executor"):
        # Not pure: Dask must not mistake one task for another that it has seen.
        yield Workers(where.get_executor(pure=False), max(sum(where.nthreads().values()), 8))
    elif isinstance(where, Executor):
        yield Workers(where, getattr(where, "_max_workers", None) or 64)
    else:
        reason = f"must be an executor, a Dask client or a scheduler's address, not {checks.shown(where)}"
        raise ProblemError(reason, "executor")


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        reason = 'a scheduler needs Dask. Install sofcrd with its extra "dask".'
        raise ProblemError(reason, "executor") from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ProblemError(f"no Dask scheduler answers at {address}: {error}", "executor") from None


def as_finished(
    workers: Workers, function: Callable[..., T], tasks: Iterable[tuple[Any, ...]]
) -> Generator[tuple[int, T], None, None]:
    """Each task's position and result, as they finish. Closing it cancels the rest."""
    waiting = enumerate(tasks)
    running: dict[Future[T], int] = {}
    finished: SimpleQueue[Future[T]] = SimpleQueue()
    try:
        while True:
            for position, task in islice(waiting, 4 * workers.size - len(running)):
                future = workers.executor.submit(function, *task)
                running[future] = position
                future.add_done_callback(finished.put)
            if not running:
                return
            try:
                # In spells, because an endless wait does not see Ctrl-C on every platform.
                future = finished.get(timeout=_SPELL)
            except Empty:
                continue
            yield running.pop(future), future.result()
    finally:
        for future in running:
            future.cancel()
