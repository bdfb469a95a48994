"""What a command returns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from bcigui.errors import Notice


@dataclass(frozen=True)
class Result:
    """The same facts twice: `values` for `--json`, and `lines` for people."""

    values: dict[str, Any]
    lines: Sequence[str]
    warnings: Sequence[Notice] = ()


def columns(rows: Iterable[Sequence[object]]) -> list[str]:
    """Return rows as aligned lines, with control characters from files made harmless."""
    cells = [[_printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
