"""Markers from the samples of an LSL marker stream, live or in an XDF file."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import GAP, Marker
from bcigui.eeg.vendors.stream_header import Announcement
from bcigui.eeg.vendors.triggers import TriggerDecoder, code_label, holds_codes
from bcigui.errors import Notice

_BREAKS = {"boundary", "bad boundary", "bad_acq_skip", "new segment", "new segment/"}
_MNE_PREFIXES = ("Stimulus/", "Response/", "Comment/", "BAD/")
# Names of the channel that holds the code, the surest first, and of those that do not.
_CODE_NAMES = (r"value|code", r"marker|event|trig|stim|label|class|condition|^id$")
_NOT_A_CODE = re.compile(r"time|stamp|onset|latency|duration|index|idx|count|^trial|^sample")
_SMALLEST_CLOCK = 1e8  # a number this large is a time, and no code
_PAUSE = 0.25  # s
_NUMBERED = re.compile(r"mk(?P<number>\d{1,9})=")  # BrainVision Recorder's connector
_NUMBER_KEY = "marker_number"
_LONGEST_WAIT = 1.0  # s that a numbered marker may lie from its number in the samples
_CODE = re.compile(r"(?P<code>\d+)(?:@[\d.e+]+)?")  # some eego connectors add the sample's number
# s between two repeats of a held code: of any sender, and of one that is known to repeat.
_REPEAT, _KNOWN_REPEAT = 0.075, 0.3


def plain_label(text: str) -> str:
    """Return a marker without the type that MNE puts before it; a break becomes `GAP`."""
    if text.strip().casefold() in _BREAKS:
        return GAP
    prefix = next((prefix for prefix in _MNE_PREFIXES if text.startswith(prefix)), "")
    return text.removeprefix(prefix).strip()


class MarkerDecoder:
    """Turns the samples of one marker stream into markers.

    A sample is usually one text or one code. With several channels, one may hold the code and
    the others times, as Emotiv's do; or each channel stands for one label, as mne-lsl's do.
    """

    def __init__(
        self, stream: Announcement, names: Sequence[str], notify: Callable[[Notice], object]
    ) -> None:
        """`names` are the stream's channels. `notify` is told of what is guessed or left out."""
        self._stream, self._names, self._sfreq = stream, list(names), stream.sfreq
        self._notify = notify
        self._annotations = "annotation" in stream.type.casefold() and all(names)
        self.is_sampled = bool(stream.sfreq) and not (stream.is_text or self._annotations)
        self._held = _HeldCodes(stream, notify)
        # Of a stream that does not call itself markers, the first second is checked for codes.
        self._unchecked: list[float] | None = None if stream.is_markers else []
        self._is_signal = False
        plain = [name.casefold() for name in names]
        self._columns = [i for i, name in enumerate(plain) if not _NOT_A_CODE.search(name)]
        self._columns = self._columns or list(range(len(names)))
        coded = [i for form in _CODE_NAMES for i in self._columns if re.search(form, plain[i])]
        self._code_column = coded[0] if coded else None
        self._channels_are_labels = all(names) and not coded and len(self._columns) > 1
        self._levels: dict[int, TriggerDecoder] = {}
        self._last_stamp = -math.inf

    def push(self, values: Any, stamps: Array) -> list[Marker]:
        """`values` is (samples, channels), of numbers or of strings."""
        if not len(stamps):
            return []
        if isinstance(values[0][0], str):
            markers = map(self._from_texts, values, stamps.tolist())
            return self._held.onsets([marker for marker in markers if marker.label])
        values = np.asarray(values, float)
        if self.is_sampled:
            return self._from_levels(values, stamps) if self._holds_codes(values[:, 0]) else []
        pairs = zip(values.tolist(), stamps.tolist(), strict=True)
        return self._held.onsets([m for row, time in pairs for m in self._from_numbers(row, time)])

    def _holds_codes(self, values: Array) -> bool:
        if self._unchecked is not None:
            self._unchecked += values.tolist()
            self._is_signal = not holds_codes(np.array(self._unchecked))
            if len(self._unchecked) >= self._sfreq:
                self._unchecked = None
                if self._is_signal:
                    message = f'"{self._stream.name}" holds a signal, so it gives no events.'
                    self._notify(Notice("trigger_unusable", message))
        return not self._is_signal

    def _from_texts(self, row: Sequence[str], time: float) -> Marker:
        texts = (row[column].strip("\0").strip() for column in self._columns)
        text = " ".join(filter(None, texts))
        if numbered := _NUMBERED.match(text):
            label = plain_label(text[numbered.end() :])
            return Marker(time, label, details={_NUMBER_KEY: int(numbered["number"])})
        return Marker(time, plain_label(text))

    def _from_numbers(self, row: list[float], time: float) -> list[Marker]:
        raised = [i for i, value in enumerate(row) if value and math.isfinite(value)]
        if self._annotations:  # the value is the duration, or −1 for none
            raised = raised or ([0] if len(row) == 1 else [])
            return [Marker(time, plain_label(self._names[i]), max(row[i], 0.0)) for i in raised]
        raised = [i for i in raised if i in self._columns]
        if self._channels_are_labels and len(raised) <= 1:
            return [Marker(time, plain_label(self._names[i])) for i in raised]
        code = row[self._column_of_code(row)]
        return [Marker(time, code_label(code))] if math.isfinite(code) else []

    def _column_of_code(self, row: list[float]) -> int:
        if self._code_column is not None:
            return self._code_column
        codes = [i for i in self._columns if row[i].is_integer() and abs(row[i]) < _SMALLEST_CLOCK]
        return next((i for i in codes if row[i]), (codes or self._columns)[0])

    def _from_levels(self, values: Array, stamps: Array) -> list[Marker]:
        """Read a stream with a fixed rate as trigger channels.

        Some senders declare a rate and send nothing but their markers. After a pause, a code
        therefore counts even if it is the same as the last.
        """
        steps = np.diff(stamps, prepend=self._last_stamp)
        pauses = np.flatnonzero(steps > max(_PAUSE, 1.5 / self._sfreq))
        self._last_stamp = stamps[-1]
        markers = []
        for column in self._columns if self._code_column is None else [self._code_column]:
            if column not in self._levels:
                self._levels[column] = TriggerDecoder(_idle(values[0, column]), self._sfreq)
            codes = np.insert(values[:, column], pauses, 0)
            times = np.insert(stamps, pauses, stamps[pauses])
            name = plain_label(self._names[column]) if self._channels_are_labels else ""
            onsets = self._levels[column].push(codes)
            markers += [
                Marker(float(times[i]), name if code == "1" and name else code)
                for i, code in onsets
            ]
        return sorted(markers, key=lambda marker: marker.time)


class _HeldCodes:
    """Keeps only the onsets from a sender that repeats a code for as long as the lines hold it.

    Such a sender ends the code with a 0. From any other, 0 is a marker like the rest.
    """

    def __init__(self, stream: Announcement, notify: Callable[[Notice], object]) -> None:
        self._name, self._notify = stream.name, notify
        self._known = self._repeats = stream.layout.holds_codes
        self._code, self._time = "", -math.inf  # of the latest marker
        self._n_repeats = 0  # of that code

    def onsets(self, markers: list[Marker]) -> list[Marker]:
        return [onset for marker in markers if (onset := self._onset(marker))]

    def _onset(self, marker: Marker) -> Marker | None:
        match = _CODE.fullmatch(marker.label)
        code = match["code"] if match and (self._known or marker.label.isdecimal()) else ""
        is_near = abs(marker.time - self._time) <= (_KNOWN_REPEAT if self._known else _REPEAT)
        is_repeat = is_near and bool(code) and code == self._code
        self._known |= is_near and code == "0" and self._code != "0" and self._n_repeats > 1
        self._n_repeats = self._n_repeats + 1 if is_repeat else 0
        self._code, self._time = code, marker.time
        if is_repeat and not self._repeats:
            self._repeats = True
            message = f'"{self._name}" repeats a code within moments; it counts as one event.'
            self._notify(Notice("markers_repeated", message))
        if is_repeat or (self._known and code == "0"):
            return None
        return replace(marker, label=code) if code else marker


def _idle(first: float) -> Array:
    """Return the idle level of a marker stream: 0, unless its first value cannot be a code."""
    return np.array([first if first < 0 or first == 0xFF or first >= 0xFF00 else 0.0])


class NumberedMarkers:
    """Moves each `mk7=…` of BrainVision Recorder to the sample where the channel MkIdx is 7.

    That connector's marker timestamps are less exact than this channel. Other markers pass.
    """

    def __init__(self, names: Sequence[str]) -> None:
        """`names` are the channels of the EEG stream."""
        self._row = next((i for i, name in enumerate(names) if name.casefold() == "mkidx"), None)
        self._times: defaultdict[object, list[float]] = defaultdict(list)  # of each number
        self._waiting: list[Marker] = []
        self._latest = -math.inf

    def add_samples(self, data: Array, times: Array) -> None:
        """Note the numbers in (channels, samples)."""
        if self._row is None or not len(times):
            return
        numbers = data[self._row]
        for i in np.flatnonzero(numbers > 0):
            self._times[float(numbers[i])].append(float(times[i]))
        self._latest = float(times[-1])

    def place(self, markers: Sequence[Marker], final: bool = False) -> list[Marker]:
        """Return the markers whose time is settled. The others wait for their sample."""
        markers, self._waiting, placed = [*self._waiting, *markers], [], []
        for marker in markers:
            time = self._time_of(marker)
            overdue = final or self._latest > marker.time + _LONGEST_WAIT
            if time is None and not overdue:
                self._waiting.append(marker)
            else:
                time = marker.time if time is None else time
                placed.append(replace(marker, time=time, details={}))
        return placed

    def _time_of(self, marker: Marker) -> float | None:
        number = marker.details.get(_NUMBER_KEY)
        if number is None or self._row is None:
            return marker.time
        times = self._times.get(number, [])  # several, if the count has started again
        return next((time for time in times if abs(time - marker.time) <= _LONGEST_WAIT), None)
