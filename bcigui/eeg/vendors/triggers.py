"""Events from a channel of codes, in chunks or all at once, and what 0 means among labels."""

import re

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Event

_TRIGGER = re.compile(
    r"trig|^trg|^sti(?:m|[\W_]*\d)|status|marker|event|^(?:label|class)s?$"
    r"|^(?:digital[\W_]*(?:i/?o|in(?:put)?)s?|di[on]|ttl(?:[\W_]*in)?)[\W_]*\d*$|^digital$|^di$"
)
_ABOUT_MARKERS = re.compile(r"idx|index|count|time|duration|date")  # such as MkIdx, MarkerTime
_BIOSEMI = re.compile(r"status|trig\d")
_ALL_LINES_HIGH = 0xFFFF
_HIGH_BYTE = 0xFF00
_LONGEST_PULSE = 0.5  # s
_ROUNDING = 0.25  # EDF's scaling leaves whole numbers slightly off

PAUSE = {"pause": 1}  # the details of a 0 that is a class only if the user names it

_SHORTEST_TRIAL = 0.5  # s; a label that is held for less is a pulse
_ALIKE = 1.5  # the greatest ratio of two lengths that count as the same
_EMPTY = -(2**20)
_NO_LABEL_LEVELS = (_EMPTY, -1, 255, 0xFF00)


def is_trigger(name: str, declared_type: str = "") -> bool:
    """Return whether a channel's name or declared type says that it carries event codes."""
    name, declared_type = name.strip().casefold(), declared_type.strip().casefold()
    says_so = _TRIGGER.search(name) or _TRIGGER.search(declared_type)
    return bool(says_so) and not _ABOUT_MARKERS.search(name)


def code_label(code: float) -> str:
    """Return a numeric marker as text: 769.0 gives `769`."""
    return str(int(code)) if float(code).is_integer() else f"{code:g}"


def holds_codes(row: Array) -> bool:
    """Return whether a row holds whole numbers that stay for a while, unlike a measured signal."""
    values = np.nan_to_num(row, posinf=0, neginf=0)
    fractional = np.count_nonzero(np.abs(values - np.round(values)) > _ROUNDING)
    changes = np.count_nonzero(np.diff(np.round(values)))
    return bool(fractional <= len(row) / 100 and changes <= max(len(row) / 4, 2))


class TriggerDecoder:
    """Finds the samples at which a trigger channel changes to an event code.

    The idle level, which is no event, is the commonest value of the first second. It is usually
    0. Brain Products' connectors idle at −1. BioSemi keeps its own status above the 16 trigger
    bits, and its unconnected lines are high, so that it may idle at 65280 and send 1 as 65281.
    """

    def __init__(self, first: Array, sfreq: float, name: str = "") -> None:
        """`first` is the channel's beginning. It is only inspected: push it too."""
        first = first[: max(1, round(sfreq))]
        self.usable = holds_codes(first)
        levels, counts = np.unique(_whole_numbers(first), return_counts=True)
        idle = int(levels[counts.argmax()]) if len(levels) else 0
        biosemi = idle != -1 and (
            not -0x8000 <= idle <= 0xFFFF or bool(_BIOSEMI.search(name.casefold()))
        )
        self._mask = 0xFFFF if biosemi else -1
        if idle != -1 and (biosemi or idle & _HIGH_BYTE == _HIGH_BYTE):
            self._mask = 0xFFFF & ~(idle & _HIGH_BYTE)
        self._idle = idle & self._mask
        self._longest_pulse = _LONGEST_PULSE * sfreq
        self._code: int | None = None  # of the latest sample
        self._since = 0  # the sample at which that code began, counted from the next push

    def push(self, values: Array) -> list[tuple[int, str]]:
        """Return (index into `values`, label) for each code that begins in these samples."""
        if not self.usable or not len(values):
            return []
        codes = _whole_numbers(values) & self._mask
        if self._code is None:  # a code that is there from the start began at an unknown time
            self._code = int(codes[0])
        onsets = []
        for index in np.flatnonzero(np.diff(codes, prepend=self._code)).tolist():
            code = int(codes[index])
            if self._is_event(code, samples_held=index - self._since):
                onsets.append((index, str(code)))
            self._code, self._since = code, index
        self._since -= len(codes)
        return onsets

    def _is_event(self, code: int, samples_held: int) -> bool:
        """`samples_held` is how long the code before this one lasted."""
        if code == 0 or (code == -1 and self._idle != 0):
            return False
        if code != self._idle:
            return True
        # Some channels hold each code until the next, and so merely began with this one.
        ends_pulse = self._code != 0 and samples_held <= self._longest_pulse
        return code != _ALL_LINES_HIGH and not ends_pulse


def trigger_events(row: Array, sfreq: float, name: str = "") -> list[Event]:
    """Return the events of a whole trigger channel, or none if it does not hold codes."""
    if not holds_codes(row):
        return []
    return [Event(index, label) for index, label in TriggerDecoder(row, sfreq, name).push(row)]


def _whole_numbers(values: Array) -> Array:
    """Return the values as integers, with 0 for NaN and for what is no whole number."""
    usable = np.where(np.abs(values) < 2**53, values, 0).astype(float)
    rounded = np.round(usable)
    return np.where(np.abs(usable - rounded) <= _ROUNDING, rounded, 0).astype(np.int64)


def zero_parts_all(values: Array) -> bool:
    """Return whether 0 stands between all other stretches, so that even −1 is a label."""
    return len(set(values)) > 2 and bool(((values[1:] == 0) | (values[:-1] == 0)).all())


def zero_events(codes: Array, sfreq: float) -> list[Event]:
    """Return an event wherever `codes`, one for each sample, become 0. NaN is an empty cell.

    Among pulses, 0 is the idle level and gives nothing. Between labels that are held, it is a
    `PAUSE`, unless it lasts as long as they do or they also follow each other without it.
    """
    codes = np.nan_to_num(np.round(codes), nan=_EMPTY)
    starts = np.flatnonzero(np.diff(codes, prepend=np.nan))
    values, lengths = codes[starts], np.diff(starts, append=len(codes))
    is_zero, is_idle = values == 0, np.isin(values, _NO_LABEL_LEVELS)
    if zero_parts_all(values):
        is_idle = values == _EMPTY
    is_label = ~is_zero & ~is_idle
    if not is_zero.any():
        return []
    is_class = False
    if is_label.any():
        usual = np.median(lengths[is_label])
        ratio = np.median(lengths[is_zero]) / usual
        if is_idle.sum() >= is_label.sum():
            ends_each_code = is_zero[~is_idle][1::2].all()  # as a trigger port reports a release
            is_class = ratio <= _ALIKE and not ends_each_code
        elif usual < _SHORTEST_TRIAL * sfreq:
            return []
        else:
            adjoin = np.count_nonzero(is_label[1:] & is_label[:-1]) > is_label.sum() / 5
            is_class = 1 / _ALIKE < ratio < _ALIKE or (adjoin and is_zero[1:-1].any())
            is_class |= len(set(values[is_label])) == 1 and 1 / 4 < ratio < 4
    return [Event(i, "0", details={} if is_class else PAUSE) for i in starts[is_zero].tolist()]
