"""Markers that lie in the samples themselves: invalid stretches and trigger codes."""

import re
from collections.abc import Sequence

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel
from bcigui.eeg.events import Marker
from bcigui.sources.timing.loss import gap_marker

_TRIGGER_NAME = re.compile(r"trig|^trg|^sti(?:m|[\W_]*\d)|status|marker|event", re.IGNORECASE)
_LONGEST_STRETCH = 1.0  # s; a longer one is reported in pieces, so that a recording has it


def is_trigger_name(name: str) -> bool:
    return bool(_TRIGGER_NAME.search(name))


def code_label(code: float) -> str:
    """Return `769` for 769.0, and any other number as it is."""
    return str(int(code)) if float(code).is_integer() else f"{code:g}"


class InvalidWatcher:
    """Marks the stretches in which a channel in use is NaN or infinite.

    A channel that stays so while others work is `dead`: it would spoil every trial, so it is
    not watched until it has values again.
    """

    def __init__(self, period: float, first: Array) -> None:
        """`first` is (channels, samples), the stream's beginning."""
        self._period = period
        empty = ~np.isfinite(first).any(axis=1)
        self.dead: Array = np.asarray(empty & ~empty.all())  # (channels,)
        self._any_dead = bool(self.dead.any())
        self._since: float | None = None
        self._until = 0.0

    def __call__(self, data: Array, times: Array, channels: Sequence[Channel]) -> list[Marker]:
        valid = np.isfinite(data)
        # For a packet, searching the bytes for a False is several times quicker than `all`.
        if self._since is None and not self._any_dead and 0 not in valid.tobytes():
            return []
        self.dead &= ~valid[:, -1]
        watched = ~self.dead & [channel.enabled and channel.type != "other" for channel in channels]
        markers = self._stretches(np.asarray(~valid[watched].all(axis=0)), times)
        if self._since is not None and self._until - self._since >= _LONGEST_STRETCH:
            markers.append(self._close(self._since))
            if valid[watched, -1].any():
                self.dead |= watched & ~valid[:, -1]
        self._any_dead = bool(self.dead.any())
        return markers

    def _stretches(self, invalid: Array, times: Array) -> list[Marker]:
        """Return the stretches that have ended, and remember the one that has not."""
        markers = []
        for edge in np.flatnonzero(np.diff(invalid, prepend=self._since is not None)):
            if self._since is None:
                self._since = float(times[edge])
            else:
                self._until = float(times[edge - 1]) if edge else self._until
                markers.append(self._close(self._since))
        self._until = float(times[-1])
        return markers

    def _close(self, since: float) -> Marker:
        self._since = None
        duration = self._until + self._period - since
        return gap_marker(since, duration, duration)


class TriggerWatcher:
    """Turns each change of one channel to a code other than 0 into a marker."""

    def __init__(self, name: str = "") -> None:
        # BioSemi keeps the amplifier's own state above the 16 trigger bits.
        self._modulus = 2**16 if "status" in name.casefold() else None
        self._last: float | None = None

    def __call__(self, values: Array, times: Array) -> list[Marker]:
        codes = values.tolist()
        if codes.count(self._last) == len(codes):
            return []
        markers = []
        for value, time in zip(codes, times.tolist(), strict=True):
            code = self._code(value)
            if code and self._last is not None and code != self._code(self._last):
                markers.append(Marker(time, code_label(code)))
            self._last = value
        return markers

    def _code(self, value: float) -> float:
        if not float(value).is_integer():  # NaN, or an analogue input
            return 0
        return value % self._modulus if self._modulus else value
