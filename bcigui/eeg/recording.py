"""A recording, as every reader returns it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import astuple, dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel
from bcigui.eeg.events import Event
from bcigui.eeg.identity.person import Person
from bcigui.eeg.marks import Marks
from bcigui.eeg.run_record import RunRecord
from bcigui.errors import Notice


@dataclass(frozen=True)
class Epoching:
    """Says that the samples are equal epochs laid end to end, each with one event.

    The event stands on its epoch's first sample, which lies `tmin` seconds after time zero.
    """

    n_samples: int
    tmin: float


@dataclass(frozen=True)
class Recording:
    """Samples with their channels and events."""

    name: str  # for messages: the file's name
    data: Array  # (channels, samples), float32, µV
    sfreq: float
    channels: tuple[Channel, ...]
    events: tuple[Event, ...] = ()  # in order of sample
    warnings: tuple[Notice, ...] = ()
    epoching: Epoching | None = None
    run: RunRecord = field(default_factory=RunRecord)  # empty unless bcigui recorded it
    path: Path | None = None  # the file that was read
    started: datetime | None = None  # with a time zone; UTC stands in where the file gives none
    cue_source: str = ""  # the column, channel or state that gave events; "" if none did
    cue_choices: tuple[str, ...] = ()  # all that could give events, for `--events`
    marks: Marks = field(default_factory=Marks)  # what the user marked as bad
    person: Person | None = None  # whose EEG it is, if the file or its name says so
    # The arguments of `read_recording` that were given, by which the file can be read again.
    read_with: Mapping[str, Any] = field(default_factory=dict)
    # Where a column of labels holds 0 between trials. Those are trials only if 0 is given a class.
    pauses: tuple[Event, ...] = ()
    # Where events only start their trials, the cue lies somewhere in this many seconds after each.
    cue_within: float = 0.0

    @property
    def n_samples(self) -> int:
        return int(self.data.shape[1])

    @property
    def names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    @property
    def has_label_file(self) -> bool:
        return Path(self.read_with.get("events", "")).is_absolute()

    def without_samples(self) -> "Recording":
        return replace(self, data=np.empty((0, self.n_samples)))

    def event_counts(self) -> dict[str, int]:
        return dict(Counter(event.label for event in self.events))

    def to_mne(self) -> Any:
        """Return a copy in volts as MNE's `Raw`, or as `Epochs` if this recording holds epochs."""
        from bcigui.eeg import to_mne  # loads MNE

        raw = to_mne.as_raw(self.data, self.sfreq, self.channels, self.marks, self.started)
        if self.epoching:
            return to_mne.cut_into_epochs(raw, self.events, *astuple(self.epoching))
        return to_mne.annotated(raw, self.events, self.marks)
