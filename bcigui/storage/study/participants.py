"""The study's `participants.tsv`. Only the cells that we mean to change are written anew.

The lab edits it too, so all else stays byte for byte: encoding, delimiter, comments, spellings.
"""

import contextlib
import itertools
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from bcigui.errors import BciguiError, listing
from bcigui.settings import check, setting
from bcigui.storage.atomic import editing, retry_if_locked, write_atomically, writing
from bcigui.storage.bids.paths import EXTRAS, json_bytes
from bcigui.storage.study.people import LABEL_RULE, is_label
from bcigui.storage.text import check_rewritable, decode, parse_number, read_text, unicode_encoding

_ID, _NONE = "participant_id", "n/a"
_COLUMNS = {
    "age": {"Description": "Age when the subject was added.", "Units": "year"},
    "sex": {"Description": "Sex, as the subject gave it."},
    "handedness": {"Description": "Handedness, as the subject gave it."},
    "group": {"Description": "The subject's group in the study."},
}
_OLDEST = 89  # BIDS gives everyone older this age, so that nobody can be recognised by it
_DELIMITERS = "\t;,|"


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


@dataclass
class _Line:
    """A row, a comment or an empty line, as it stands in the file."""

    cells: list[str]  # with their quotation marks
    end: str


class _Table:
    """The file as it is now. A code page is read as Latin-1, which gives every byte back."""

    def __init__(self, root: Path, label: str = "") -> None:
        self.path = path = root / "participants.tsv"
        with writing(path):
            self.data = retry_if_locked(path.read_bytes) if path.is_file() else b""
        self.encoding = unicode_encoding(self.data)
        if self.encoding == "utf-16":  # keep its byte order; the mark is then a character
            self.encoding += "-le" if self.data.startswith(b"\xff") else "-be"
        text = self.data.decode(self.encoding or "latin-1")
        if not text.strip():
            text = "\t".join([_ID, *_COLUMNS]) + "\n"
        self.delimiter, self.lines, self.header = self._split(text)
        self.titles = [self.value(cell).casefold() for cell in self.header.cells]
        folders = {f.name[4:] for top in (root, root / EXTRAS) for f in top.glob("sub-*/")}
        self.rows: dict[str, list[_Line]] = defaultdict(list)  # by label
        for line in self._below_header():
            self.rows[self._label(line, {*folders, label, *self.rows})].append(line)

    def value(self, cell: str) -> str:
        cell = (cell if self.encoding else decode(cell.encode("latin-1"))).strip("\ufeff ")
        is_quoted = len(cell) > 1 and cell[0] == cell[-1] == '"'
        return " ".join((cell[1:-1].replace('""', '"') if is_quoted else cell).split())

    def participant(self, label: str) -> Participant:
        cells = zip(self.titles, map(self.value, self.rows[label][0].cells), strict=False)
        return _participant({title: cell for title, cell in cells if cell not in ("", _NONE)})

    def add(self, label: str) -> None:
        last, end = self.lines[-1], self.header.end or "\n"
        last.end = last.end or end
        cells = [
            f"sub-{label}" if title == _ID else _NONE if title else "" for title in self.titles
        ]
        self.lines.append(line := _Line(cells, end))
        self.rows[label].append(line)

    def change(self, label: str, new: Participant, old: Participant) -> None:
        """Write the values in which `new` differs from `old`."""
        for title, value in vars(new).items():
            if value != getattr(old, title):
                for line in self.rows[label]:
                    self._put(line, self._column(title), self._cell(str(value or _NONE)))

    def save(self) -> None:
        text = "".join(self.delimiter.join(line.cells) + line.end for line in self.lines)
        if (data := text.encode(self.encoding or "latin-1")) != self.data:
            write_atomically(self.path, data, patience=0.2)
            _describe_columns(
                self.path.with_suffix(".json"), list(map(self.value, self.header.cells))
            )

    def _split(self, text: str) -> tuple[str, list[_Line], _Line]:
        for delimiter in _DELIMITERS:
            lines = list(_lines(text, delimiter))
            for line in lines:
                if _ID in (self.value(cell).casefold() for cell in line.cells):
                    return delimiter, lines, line
        raise BciguiError(f'"{self.path}" has no column "{_ID}". Correct it, or move it away.')

    def _below_header(self) -> Iterator[_Line]:
        first = self.lines.index(self.header) + 1
        for number, line in enumerate(self.lines[first:], first + 1):
            cells = list(map(self.value, line.cells))
            if not any(cells) or cells[0].startswith("#") or line.cells == self.header.cells:
                continue
            if any(cell and not title for title, cell in itertools.zip_longest(self.titles, cells)):
                raise BciguiError(
                    f'Line {number} of "{self.path}" has a cell without a column. Correct it.'
                )
            yield line

    def _label(self, line: _Line, known: set[str]) -> str:
        """Return a row's subject as the folders spell it. A spreadsheet turns a bare 01 into 1."""
        cell = self.value("".join(line.cells[self.titles.index(_ID) :][:1]))
        label = re.sub("^sub-", "", cell, flags=re.IGNORECASE)
        same = [each for each in known if each.casefold() == label.casefold()]
        padded = [each for each in known if cell.isdecimal() and each.lstrip("0") == cell]
        return min(same) if same else padded[0] if len(padded) == 1 else label

    def _column(self, title: str) -> int:
        if title not in self.titles:
            self._put(self.header, len(self.titles), title)
            for line in itertools.chain(*self.rows.values()):
                self._put(line, len(self.titles), _NONE)
            self.titles.append(title)
        return self.titles.index(title)

    def _put(self, line: _Line, column: int, cell: str) -> None:
        line.cells += [_NONE if title else "" for title in self.titles[len(line.cells) : column]]
        line.cells[column : column + 1] = [cell]

    def _cell(self, value: str) -> str:
        value = " ".join(value.split())
        if re.match(r"[-+=@\"]", value):
            raise BciguiError(
                f'A spreadsheet would take "{value}" for a formula. Begin it with a letter or a '
                "digit."
            )
        if not value.isascii():
            check_rewritable(self.path)
        return '"{}"'.format(value.replace('"', '""')) if self.delimiter in value else value


def read_participants(root: Path) -> tuple[dict[str, Participant], list[str]]:
    """Return each listed subject by label, and a sentence on each thing that is amiss."""
    table, problems = _Table(root), []
    # Such a subject would be recorded under another label, and so stand in the table twice.
    if unfit := [label or "a row without an id" for label in table.rows if not is_label(label)]:
        problems.append(
            f"participants.tsv lists {listing(unfit)}, which cannot name a folder. {LABEL_RULE}"
        )
    listed = {label: table.participant(label) for label in table.rows if is_label(label)}
    if twice := [label for label in listed if len(table.rows[label]) > 1]:
        problems.append(f"participants.tsv lists {listing(twice)} twice. The first row is shown.")
    if not (table.encoding or all(each.group.isascii() for each in listed.values())):
        problems.append("participants.tsv is not UTF-8, so its groups may be misread. Save it so.")
    return listed, problems


def list_participant(root: Path, label: str, new: Participant | None = None) -> None:
    """Give a row to this subject, and to any with a folder. One who is `new` must have none."""
    labels = sorted(filter(is_label, {label, *(each.name[4:] for each in root.glob("sub-*/"))}))
    if not new and _Table(root, label).rows.keys() >= set(labels):
        return
    with _edited(root, label) as table:
        if new and label in table.rows:
            raise BciguiError(f'The study already has a subject "{label}". Choose another code.')
        for each in labels:
            if each not in table.rows:
                table.add(each)
        if new:
            table.change(label, new, Participant())


def change_participant(root: Path, label: str, new: Participant, old: Participant) -> None:
    """Write what the user has changed of the `old` values. The lab may have changed the others."""
    with _edited(root, label) as table:
        if label not in table.rows:
            table.add(label)
        table.change(label, new, old)


def unlist_participant(root: Path, label: str) -> None:
    with _edited(root, label) as table:
        gone = set(map(id, table.rows[label]))
        table.lines = [line for line in table.lines if id(line) not in gone]


@contextlib.contextmanager
def _edited(root: Path, label: str) -> Iterator[_Table]:
    with editing(root / "participants.tsv", patience=0.2):
        yield (table := _Table(root, label))
        table.save()


def _lines(text: str, delimiter: str) -> Iterator[_Line]:
    """A quotation mark that is not closed as a spreadsheet closes it is just a character."""
    quoted = rf' *"(?:[^"\r\n]|""|(?:\r\n?+|\n)(?!sub-|[^"\r\n]*[{delimiter}]))*+" *'
    cell = re.compile(rf"({quoted}|[^{delimiter}\r\n]*)([{delimiter}]|\r\n?|\n|\Z)")
    cells: list[str] = []
    for content, end in cell.findall(text):
        cells.append(content)
        if end != delimiter:
            if end or cells != [""]:
                yield _Line(cells, end)
            cells = []


def _participant(cells: dict[str, str]) -> Participant:
    """BIDS allows spellings such as `F` and `Right`. What is not understood is not shown."""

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


def _describe_columns(path: Path, titles: list[str]) -> None:
    with contextlib.suppress(ValueError, AttributeError):  # the lab's own is not ours to replace
        check_rewritable(path)
        known = json.loads(read_text(path)) if path.exists() else {}
        if new := {
            title: _COLUMNS[title] for title in titles if title in _COLUMNS.keys() - known.keys()
        }:
            write_atomically(path, json_bytes(known | new), patience=0.2)
