"""The study's `participants.tsv`. Columns and rows that the lab has added stay as they are."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from bcigui.errors import BciguiError
from bcigui.settings import check, setting
from bcigui.storage.atomic import write_atomically
from bcigui.storage.bids.paths import json_bytes
from bcigui.storage.text import open_table, parse_number, read_text, tsv

_ID, _NONE = "participant_id", "n/a"
_COLUMNS = {
    "age": {"Description": "Age when the subject was added.", "Units": "year"},
    "sex": {"Description": "Sex, as the subject gave it."},
    "handedness": {"Description": "Handedness, as the subject gave it."},
    "group": {"Description": "The subject's group in the study."},
}
_OLDEST = 89  # BIDS gives everyone older this age, so that nobody can be recognised by it
_Row = dict[str, str]


@dataclass(frozen=True)
class Participant:
    """What is known of a subject. All of it is optional."""

    age: int = setting(0, "Age", "In years.", limits=(0, _OLDEST), lowest="not given")
    sex: str = setting(
        _NONE, "Sex", "As the subject gives it.", choices=(_NONE, "female", "male", "other")
    )
    handedness: str = setting(
        _NONE, "Handedness", "As the subject gives it.",
        choices=(_NONE, "right", "left", "ambidextrous"),
    )  # fmt: skip
    group: str = setting("", "Group", "Such as control or patient.")

    def __post_init__(self) -> None:
        check(self)


def read_participants(root: Path) -> dict[str, Participant]:
    """Return each listed subject by label."""
    return {_label(row): _participant(row) for row in _read(root)[1] if row[_ID]}


def save_participant(root: Path, label: str, participant: Participant | None = None) -> None:
    """List a subject, and any other that has a folder. Only cells that change are written anew."""
    if participant and re.match(r"\s*[-+=@\"]", participant.group):
        raise BciguiError(
            f'A spreadsheet would take the group "{participant.group}" for a formula. '
            "Begin it with a letter or a digit."
        )
    header, rows = _read(root)
    before = [dict(row) for row in rows]
    for each in sorted({label, *(folder.name[4:] for folder in root.glob("sub-*/"))}):
        if not any(_label(row).casefold() == each.casefold() for row in rows):
            rows.append({_ID: f"sub-{each}"})
    if participant:
        row = next(row for row in rows if _label(row).casefold() == label.casefold())
        for column in _COLUMNS:
            if (value := getattr(participant, column)) != getattr(_participant(row), column):
                title = next((t for t in header if t.casefold() == column), column)
                row[title] = " ".join(str(value or _NONE).split())
    if rows != before:
        header = list(dict.fromkeys([*header, *(title for row in rows for title in row)]))
        cells = [[row.get(title) or _NONE for title in header] for row in rows]
        write_atomically(root / "participants.tsv", tsv([header, *cells]), patience=0.2)
        _describe_columns(root / "participants.json", header)


def _read(root: Path) -> tuple[list[str], list[_Row]]:
    path = root / "participants.tsv"
    if not path.is_file() or not path.stat().st_size:
        return [_ID, *_COLUMNS], []
    table = open_table(path, lambda cells: _ID in map(str.casefold, cells))
    if not table:
        raise BciguiError(f'"{path}" has no column "{_ID}". Correct it, or move it away.')
    header = [_ID if title.casefold() == _ID else title for title in table.header]
    rows = []
    for line, cells in table.rows:
        titled = [(title, cell) for title, cell in zip(header, cells, strict=False) if cell]
        if any(cells[len(header) :]) or len(dict(titled)) < len(titled) or "" in dict(titled):
            raise BciguiError(f'Line {line} of "{path}" has a cell without a column. Correct it.')
        rows.append({_ID: ""} | {title: " ".join(cell.split()) for title, cell in titled})
    return [title for title in header if title], rows


def _label(row: _Row) -> str:
    return re.sub("^sub-", "", row[_ID], flags=re.IGNORECASE)


def _participant(row: _Row) -> Participant:
    """BIDS allows spellings such as `F` and `Right`. What is not understood is not shown."""
    cells = {title.casefold(): cell for title, cell in row.items() if cell != _NONE}

    def spelled_out(column: str, *words: str) -> str:
        cell = cells.get(column, "").casefold()
        return next((word for word in words if cell in (word, word[0])), _NONE)

    try:
        age = int(parse_number(cells.get("age", "0").rstrip("+").replace(",", ".")))
    except (ValueError, OverflowError):
        age = 0
    return Participant(
        min(max(age, 0), _OLDEST),
        spelled_out("sex", "female", "male", "other"),
        spelled_out("handedness", "right", "left", "ambidextrous"),
        cells.get("group", ""),
    )


def _describe_columns(path: Path, header: list[str]) -> None:
    try:
        known = json.loads(read_text(path)) if path.exists() else {}
        new = {
            title: _COLUMNS[title] for title in header if title in _COLUMNS.keys() - known.keys()
        }
    except (ValueError, AttributeError):  # the lab's own file is not ours to replace
        return
    if new:
        write_atomically(path, json_bytes(known | new), patience=0.2)
