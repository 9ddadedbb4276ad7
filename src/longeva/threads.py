"""Independent pieces of work on this machine's threads."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

# A smaller array than this comes from the heap, once one of this size has been freed.
_KEPT_VALUES = 2**21


class _SharedLimit:
    """BLAS's thread count belongs to the process: the first in sets it, the last out restores it.

    threadpoolctl may heed only the thread that set it. If another is last out, it stays at one.
    """

    def __init__(self) -> None:
        self._lock, self._limits = threading.Lock(), ExitStack()
        self._holders = 0
        self._limited: ThreadpoolController | None = None

    def acquire(self) -> None:
        with self._lock:
            libraries = _blas_libraries("scipy.linalg" in sys.modules)
            if libraries is not self._limited:
                self._limits.enter_context(libraries.limit(limits=1))
                self._limited = libraries
            self._holders += 1

    def release(self) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._limited = None
                self._limits.close()


@cache
def _blas_libraries(with_scipy: bool) -> ThreadpoolController:
    """The search is slow, so it is repeated only once SciPy has brought a BLAS of its own."""
    return ThreadpoolController().select(user_api="blas")


_LIMIT = _SharedLimit()


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread, in a `with` block or as a decorator. It nests, on any thread.

    On small matrices and a busy machine, BLAS's own threads can be 100 times slower than one, and
    they change the order of its sums, and so a result's last digits.
    """
    _LIMIT.acquire()
    try:
        yield
    finally:
        _LIMIT.release()


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from handing each block's arrays back to the system, to be faulted in again.

    It keeps up to twice the largest piece that it has seen freed; this one is never touched.
    """
    np.empty(_KEPT_VALUES)


def _use_huge_pages() -> None:
    """Have a new thread's own heap backed by huge pages, as the main thread's soon is.

    NumPy asks Linux for them only under large arrays, and the request outlives the array. Without
    them a block takes a tenth longer on a thread.
    """
    np.empty(_KEPT_VALUES - 4096)


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_on_threads(
    work: Callable[[Item], Result], items: Sequence[Item], workers: int
) -> Iterator[Result]:
    """Yield `work(item)` for each item, in order."""
    _keep_freed_memory()
    with single_blas_thread():
        if workers == 1 or len(items) == 1:
            yield from map(work, items)
            return
        pool = ThreadPoolExecutor(workers, initializer=_use_huge_pages)
        try:
            yield from pool.map(work, items)
        finally:
            pool.shutdown(cancel_futures=True)
