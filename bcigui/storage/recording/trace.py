"""The decoder's output, step by step, as tab-separated text."""

from collections.abc import Iterable, Sequence

from bcigui.decoding.live.decoder import Output
from bcigui.storage.text import escape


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
