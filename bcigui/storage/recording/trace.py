"""The decoder's output, step by step, as tab-separated text."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from bcigui.decoding.live.decoder import Output
from bcigui.eeg.arrays import Array
from bcigui.storage.text import escape


def read_trace(path: Path, classes: Sequence[str]) -> tuple[Array, Array]:
    """Return the samples and the scores of these classes. Damage raises a built-in error."""
    header, *rows = (line.split("\t") for line in path.read_text("utf-8").split("\n")[:-1])
    columns = [1, *(header.index(escape(name), 2) for name in classes)]
    table = np.array([[float(row[k]) for k in columns] for row in rows]).reshape(-1, len(columns))
    return table[:, 0].astype(int), np.nan_to_num(table[:, 1:], posinf=0, neginf=0)


def trace_header(classes: Sequence[str]) -> str:
    return "\t".join(["time", "sample", *map(escape, classes), "file"]) + "\n"


def trace_rows(outputs: Iterable[Output], sfreq: float, file: str) -> str:
    """Return a line per step: the newest sample in it, and a score per class."""
    name = escape(file)
    return "".join(
        "\t".join([f"{sample / sfreq:.6f}", str(sample), *(f"{x:.9g}" for x in scores), name])
        + "\n"
        for sample, scores in outputs
    )
