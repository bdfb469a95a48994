"""Spreads work over the processor's cores. NumPy's large operations run in threads side by side."""

import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")

MOST_THREADS = 4  # each needs memory of its own, and more would mostly wait for Python


def n_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_THREADS)


def in_parallel(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Return `function` of each item, in their order."""
    return list(each_in_parallel(function, items))


def each_in_parallel(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """Yield `function` of each item, in their order, as soon as it is ready."""
    items = list(items)
    if min(len(items), n_threads()) < 2:
        yield from map(function, items)
    else:
        with ThreadPoolExecutor(n_threads(), "training") as pool:
            yield from pool.map(function, items)


class Cache:
    """Keeps the `size` results used last. Threads that want the same one compute it only once."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._lock = threading.Lock()
        self._entries: OrderedDict[Hashable, tuple[threading.Lock, list[Any]]] = OrderedDict()

    def get(self, key: Hashable, compute: Callable[[], R]) -> R:
        with self._lock:
            computing, results = self._entries.setdefault(key, (threading.Lock(), []))
            self._entries.move_to_end(key)
            if len(self._entries) > self._size:
                self._entries.popitem(last=False)
        with computing:
            if not results:
                results.append(compute())
        return results[0]

    def trim(self, most_bytes: float) -> None:
        """Forget the results that were used longest ago, until the arrays of the others fit."""
        with self._lock:
            while _n_bytes([results for _, results in self._entries.values()]) > most_bytes:
                self._entries.popitem(last=False)


def _n_bytes(value: object) -> int:
    if isinstance(value, list | tuple):
        return sum(map(_n_bytes, value))
    return int(getattr(value, "nbytes", 0))
