"""The text of the BrainVision files that bcigui writes."""

import datetime
import re
from collections.abc import Sequence
from pathlib import Path

from bcigui.eeg.channels import Channel, unique_names
from bcigui.eeg.events import GAP, Event
from bcigui.storage.text import ESCAPES_NOTE, by_number, escape

SAMPLE_TYPE = "<f4"
SAMPLE_BYTES = 4

_MARKER_TYPES = {"Stimulus": r"S[ \d]{2}\d", "Response": r"R[ \d]{2}\d", "BAD": r"BAD_.*"}


def file_names(channels: Sequence[Channel]) -> list[str]:
    """Return names that are distinct, and safe in a header and in a table."""
    # MNE splits a header wherever it finds this section's name.
    names = unique_names(channel.name.replace("[Comment]", "(Comment)") for channel in channels)
    return [escape(name) for name in names]


def unit(channel: Channel) -> str:
    return "n/a" if channel.type == "other" else "µV"


def header(path: Path, channels: Sequence[Channel], sfreq: float) -> bytes:
    """Return the contents of the header file `path`."""
    entries = zip(file_names(channels), channels, strict=True)
    return _lines(
        "Brain Vision Data Exchange Header File Version 1.0",
        *_common(path),
        f"MarkerFile={path.stem}.vmrk",
        "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(channels)}",
        f"SamplingInterval={1e6 / sfreq!r}",
        "",
        "[Binary Infos]",
        "BinaryFormat=IEEE_FLOAT_32",
        "",
        "[Channel Infos]",
        *(f"Ch{i}={_field(name)},,1,{unit(c)}" for i, (name, c) in enumerate(entries, 1)),
    )


def marker_header(path: Path, started: datetime.datetime) -> bytes:
    """Return the start of the marker file of `path`, with marker number 1."""
    return _lines(
        "Brain Vision Data Exchange Marker File, Version 1.0",
        *_common(path),
        "",
        "[Marker Infos]",
        ESCAPES_NOTE,
        f"Mk1=New Segment,,1,1,0,{started:%Y%m%d%H%M%S%f}",
    )


def marker_lines(events: Sequence[Event], n_before: int, sfreq: float, n_samples: int) -> bytes:
    """Return the lines of `events`, which follow `n_before` markers. None outlasts the samples."""
    entries = []
    for event in events:
        text = _marker_text(event.label)
        kind = next((k for k, form in _MARKER_TYPES.items() if re.fullmatch(form, text)), "Comment")
        size = max(1, min(round(event.duration * sfreq), n_samples - event.sample))
        if event.label == GAP and event.sample:  # EEGLAB knows a break by this type alone
            entries.append(f"New Segment,,{event.sample + 1},1,0")
        entries.append(f"{kind},{_field(text)},{event.sample + 1},{size},0")
    return _lines(*(f"Mk{number}={entry}" for number, entry in enumerate(entries, n_before + 1)))


def _marker_text(label: str) -> str:
    """Return ASCII alone, because MNE reads a marker file in the code page of the system.

    FieldTrip and EEGLAB split a line at each "=", and a backslash before 1 stands for a comma.
    """
    return re.sub(r"[^\x00-\x7f]|=|(?<=\\)1", lambda match: by_number(match[0]), escape(label))


def _common(path: Path) -> list[str]:
    return ["", "[Common Infos]", "Codepage=UTF-8", f"DataFile={path.stem}.eeg"]


def _field(text: str) -> str:
    return text.replace(",", r"\1")


def _lines(*lines: str) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()
