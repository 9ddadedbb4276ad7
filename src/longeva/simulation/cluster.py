"""Independent pieces of work on a Dask cluster."""

import atexit
import logging
import re
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from importlib.metadata import version
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from longeva.errors import InputError, LongevaError

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECT_SECONDS = 5
_NO_WORKER_SECONDS = 30
# Enough tasks to balance the load and lose little with a worker, few enough to schedule cheaply.
_TASKS_A_THREAD = 8


def map_on_cluster(
    work: Callable[[Item], Result], items: Sequence[Item], scheduler: Any
) -> Iterator[Result]:
    """Yield `work(item)` for each item, in order. `scheduler` is an address or a Dask client."""
    client = _connect(scheduler) if isinstance(scheduler, str) else scheduler
    import cloudpickle

    size = max(len(items) // (_wait_for_threads(client) * _TASKS_A_THREAD), 1)
    # As a task rather than scattered data, the work is sent once and survives a worker's loss.
    shared = client.submit(_Work, cloudpickle.dumps(work), pure=False)
    futures = [
        client.submit(_run_batch, shared, _Batch(items[start : start + size]), pure=False)
        for start in range(0, len(items), size)
    ]
    try:
        for future in futures:
            yield from _result(client, future)
    finally:
        if client.status == "running":
            client.cancel(futures)


class _Work:
    """Unpacked once on each worker, so that what one batch has worked out serves the next."""

    def __init__(self, packed: bytes) -> None:
        self._packed, self._lock = packed, threading.Lock()
        self._unpacked: Callable[[Any], Any] | None = None

    def __reduce__(self) -> tuple[type["_Work"], tuple[bytes]]:
        return _Work, (self._packed,)

    def __sizeof__(self) -> int:
        return len(self._packed)

    def __call__(self, item: Any) -> Any:
        import cloudpickle

        with self._lock:
            if self._unpacked is None:
                self._unpacked = cloudpickle.loads(self._packed)
        return self._unpacked(item)


class _Batch:
    """Items that Dask passes on whole, where it would search a list for tasks."""

    def __init__(self, items: Sequence[Any]) -> None:
        self.items = items
        self.version = version("longeva")


def _run_batch(work: _Work, batch: _Batch) -> list[Any]:
    if (installed := _prepare_worker()) != batch.version:
        raise LongevaError(
            f"a worker has Longeva {installed} and this machine has {batch.version}. Install the "
            "same version on all of them."
        )
    return [work(item) for item in batch.items]


@cache
def _prepare_worker() -> str:
    threadpool_limits(1)  # for good: restoring it would race with the worker's other threads
    return version("longeva")


def _result(client: Any, future: Any) -> list[Any]:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    while True:
        try:
            return list(future.result(timeout=1))
        except TimeoutError:
            _wait_for_threads(client)
        except (KilledWorker, CancelledError, OSError, ImportError) as error:
            raise LongevaError(
                f"the Dask cluster could not finish the run ({type(error).__name__}: {error}). "
                "Check that its scheduler is up and its workers have Longeva and enough memory."
            ) from None


def _wait_for_threads(client: Any) -> int:
    """The cluster's worker threads, once there are any."""
    deadline = time.monotonic() + _NO_WORKER_SECONDS
    while True:
        if client.status != "running":
            raise LongevaError("the connection to the Dask scheduler was lost. Start it again.")
        if threads := sum(client.nthreads().values()):
            return int(threads)
        if time.monotonic() > deadline:
            raise LongevaError(
                f"the Dask scheduler has had no workers for {_NO_WORKER_SECONDS} seconds. Start "
                f"one with: dask worker {client.scheduler.address}"
            )
        time.sleep(0.2)


_clients: dict[str, Any] = {}


def _connect(address: str) -> Any:
    """One connection for each address, since a study makes many runs."""
    if address in _clients and _clients[address].status == "running":
        return _clients[address]
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "running on a cluster needs Dask. Install Longeva with its `cluster` extra.",
            "scheduler",
        ) from None
    _check_address(address)
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its failures are reported here
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, RuntimeError):
        raise LongevaError(
            f"no Dask scheduler answered at {address} within {_CONNECT_SECONDS} seconds. Check "
            "the address, and that `dask scheduler` is running there."
        ) from None
    atexit.register(client.close)
    _clients[address] = client
    return client


def _check_address(address: str) -> None:
    """A client that fails on its address is slow to close, and prints a traceback as it does."""
    from distributed.security import Security

    found = re.fullmatch(r"(?:(tcp|tls|wss?|ucx)://)?[\w.:\[\]-]+:(\d{1,5})", address)
    if not found or int(found[2]) > 65_535:
        raise InputError(f'"{address}" is not an address such as tcp://HOST:8786.', "scheduler")
    try:
        context = Security().get_connection_args("client")["ssl_context"]  # type: ignore[no-untyped-call]
    except OSError as error:
        raise InputError(f"Dask's TLS files cannot be read: {error}.", "scheduler") from None
    if found[1] in ("tls", "wss") and context is None:
        raise InputError(
            "TLS needs a certificate, a key and an authority for the client. Set DASK_CONFIG to a "
            "file that names them.",
            "scheduler",
        )
