"""What the benchmarks share: a row of the speed table, timing, and printing."""

import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Row:
    """One piece of work, done by bcigui and by a peer with the same number of threads."""

    work: str
    peer: str
    our_time: float  # seconds
    peer_time: float
    target: float  # the least peer_time / our_time; 0.5 means "at most twice as slow", 0 no target

    @property
    def ratio(self) -> float:
        return self.peer_time / self.our_time

    @property
    def met(self) -> bool:
        return self.ratio >= self.target


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """Return the result of `work` and its CPU time, which other programs disturb least."""
    start = time.process_time()
    result = work()
    return result, time.process_time() - start


def require_same(work: str, same: bool, detail: str) -> None:
    """Stop unless both sides gave the same answer; a time means nothing otherwise."""
    if not same:
        raise SystemExit(f"{work}: bcigui and its peer disagree ({detail}).")


def data_folder() -> Path:
    folder = os.environ.get("BCIGUI_DATA")
    if not folder or not Path(folder).is_dir():
        raise SystemExit("Set BCIGUI_DATA to the folder of real recordings.")
    return Path(folder)


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print a Markdown table whose columns line up."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, ["-" * width for width in widths], *rows):
        print("| " + " | ".join(map(str.ljust, row, widths)) + " |")
    print(flush=True)
