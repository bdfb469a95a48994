"""CSV and its kin, with a time column; OpenViBE's layout is one of them."""

import re
from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import make_channel, unique_names
from bcigui.eeg.events import Event, Marker
from bcigui.eeg.units import parse_unit
from bcigui.errors import BciguiError, Notice
from bcigui.storage.readers import openbci
from bcigui.storage.readers.columns import ColumnRoles, Columns, is_number, peek, read_columns
from bcigui.storage.readers.file_timing import examine, land
from bcigui.storage.readers.raw_recording import RawRecording, code_label, plain_label
from bcigui.storage.readers.triggers import TRIGGER_NAME
from bcigui.storage.text.encoding import code_page_doubt
from bcigui.storage.text.table import MISSING, open_table, parse_number

_TIME = re.compile(
    r"[#%\s]*(?:t|(?:lsl|unix)?[\s_]*time[\s_]*(?:stamp)?s?|sec(?:ond)?s?|zeit|temps|tiempo)"
    r"(?:\s*:\s*(?P<rate>\d+(?:[.,]\d+)?)\s*hz|[\s_/(\[]+(?:in )?(?P<unit>\w+)[)\]]?)?",
    re.IGNORECASE,
)
_SECONDS_PER = {
    "s": 1.0,
    "sec": 1.0,
    "seconds": 1.0,
    "ms": 1e-3,
    "us": 1e-6,
    "μs": 1e-6,
    "ns": 1e-9,
}
_WITH_UNIT = re.compile(r"(?P<name>.+?)\s*[(\[（](?P<unit>.+)[)\]）]")
_OPENVIBE_EVENTS = ("eventid", "eventdate", "eventduration")
_NO_SIGNALS = ("", "epoch", "samplingrate", "endtime")


def read(path: Path) -> RawRecording:
    if openbci.is_openbci(path):
        return openbci.read(path)
    table = open_table(path, _is_header)
    if not table:
        raise BciguiError(
            f'"{path.name}" is not a table of samples. It needs a header row with a column "time" '
            "and one column for each channel."
        )
    head, decimal, rows = peek(table.rows)
    time, title = next(
        (i, m) for i, cell in enumerate(table.header) if (m := _TIME.fullmatch(cell))
    )
    below = [""] * len(table.header)
    if head and not re.search(r"\d", "".join(head[0])):  # a row of units
        below = [cell.strip("()[]") for cell in next(rows)[1]] + below
        head = head[1:]
    layout = _layout(table.header, time, head, decimal)
    columns = read_columns(path, rows, layout, decimal)
    times = _in_seconds(path, columns, "s" if title["rate"] else title["unit"] or below[time])
    timing = examine(path, times, float((title["rate"] or "0").replace(",", ".")))
    names, units = zip(
        *(_name_and_unit(table.header[i], below[i]) for i in layout.signals), strict=True
    )
    channels = [make_channel(name) for name in unique_names(names)]
    events = timing.gaps + _events(layout, columns, times, decimal)
    warnings = columns.warnings + timing.warnings
    if doubt := code_page_doubt(path):  # the samples are sound, so this need not stop the work
        warnings.append(Notice("code_page", f'Names in "{path.name}" may be garbled. {doubt}'))
    return RawRecording(columns.data, timing.sfreq, channels, list(units), events, warnings)


def holds_samples(path: Path) -> bool:
    """Say whether a text file in a folder is a recording, and not a sidecar or a note."""
    try:
        is_sidecar = path.stem.casefold().endswith(("events", "outputs", "scans"))
        return not is_sidecar and (openbci.is_openbci(path) or bool(open_table(path, _is_header)))
    except BciguiError:
        return False


def _is_header(cells: list[str]) -> bool:
    return len(cells) > 1 and any(map(_TIME.fullmatch, cells))


def _key(title: str) -> str:
    return re.sub(r"[\W_]", "", title.casefold())


def _layout(header: list[str], time: int, head: list[list[str]], decimal: str) -> ColumnRoles:
    keys = [_key(title) for title in header]
    if set(_OPENVIBE_EVENTS[:2]) <= set(keys):
        texts = [keys.index(key) for key in _OPENVIBE_EVENTS if key in keys]
    else:
        texts = [i for i, title in enumerate(header) if TRIGGER_NAME.fullmatch(title)]
    signals = []
    for i, key in enumerate(keys):
        cells = [row[i] for row in head if i < len(row) and row[i].casefold() not in MISSING]
        numbers = sum(is_number(cell, decimal) for cell in cells)
        only_words = cells and not numbers  # a subject's name, say
        if i != time and i not in texts and key not in _NO_SIGNALS and not only_words:
            signals.append(i)
    return ColumnRoles(header, signals, time, texts)


def _name_and_unit(title: str, unit: str) -> tuple[str, str]:
    match = _WITH_UNIT.fullmatch(title)
    return (match["name"], match["unit"]) if match and parse_unit(match["unit"]) else (title, unit)


def _in_seconds(path: Path, columns: Columns, unit: str) -> Array:
    times = columns.times
    if unit.casefold() in _SECONDS_PER:
        return times * _SECONDS_PER[unit.casefold()]
    steps = np.diff(times)
    step = np.mean(np.minimum(steps, np.percentile(steps, 99.5))) if len(steps) else 0
    if not step > 0.1:
        return times
    unit = "ms" if step <= 100 else "us" if step <= 1e5 else "ns"
    message = (
        f'The times of "{path.name}" are too far apart for seconds, and are taken as {unit}. '
        'To settle it, name the column "time (s)" or "time (ms)".'
    )
    columns.warnings.append(Notice("time_unit_inferred", message))
    return times * _SECONDS_PER[unit]


def _events(layout: ColumnRoles, columns: Columns, times: Array, decimal: str) -> list[Event]:
    if "eventdate" in (_key(layout.header[i]) for i in layout.texts):
        markers = [m for cells in columns.texts.values() for m in _stimulations(cells, decimal)]
        return land(markers, times)
    events = []
    for sample, cells in columns.texts.items():
        before = columns.texts.get(sample - 1, [""] * len(cells))
        for cell, previous in zip(cells, before, strict=True):
            if cell != previous and (label := _label(cell, decimal)):  # a held label counts once
                events.append(Event(sample, label))
    return events


def _label(cell: str, decimal: str) -> str:
    if not is_number(cell, decimal):
        return plain_label(cell)
    code = parse_number(cell, decimal)
    return code_label(code) if code and np.isfinite(code) else ""


def _stimulations(cells: list[str], decimal: str) -> list[Marker]:
    """Return OpenViBE's events of one row, where colons separate several."""
    codes, dates, durations = (cell.split(":") for cell in [*cells, ""][:3])
    durations += [""] * len(codes)
    return [
        Marker(parse_number(date, decimal), label, parse_number(duration or "0", decimal))
        for code, date, duration in zip(codes, dates, durations, strict=False)
        if (label := _label(code, decimal))
    ]
