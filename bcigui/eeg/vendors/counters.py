"""Lost packets, counted from an amplifier's counter channel or from the jumps of its timestamps."""

import re

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import GAP, Event

_COUNTER = re.compile(
    r"(?:eeg[\W_]*)?(?:cnt|counter"
    r"|(?:sample|packet|package)[\W_]*(?:count(?:er)?|index|idx|num(?:ber)?|id)|packet|package)"
    r"(?:[\W_]*channel)?"
)
_LARGEST_EXACT = 2**24  # float32 cannot count in ones beyond this
_MOST_SAMPLES_PER_PACKET = 32
_USUAL_TOPS = ((100, 127), (200, 255))  # a counter seen between these runs up to the second
_GANGLION_RESTART = (0, 101)  # OpenBCI's Ganglion may count 0, 101, 102, … 200
_BYTE = 256

_OVERSHOOT = 2  # packets by which the timestamps of muselsl jump too far after a loss
_UNDISTURBED = 0.005  # by this share at most, the fit's rate is off until a packet is lost
_LONGEST_JUMP = 5.0  # s; a longer one is a reconnection or a reset, and is left as it is


def is_counter_name(name: str) -> bool:
    """Return whether a channel is named as a counter, such as `Sample Index` or `CNT`."""
    return bool(_COUNTER.fullmatch(name.strip().casefold()))


class PacketCounter:
    """Finds the places where a counter skips.

    Boards differ in the counter's step, in how many samples share one count, and in where it
    starts again; all three are learned from the values. A loss of whole rounds cannot be seen.

    Some pack two numbers into one, as the Muse S Athena does: packet × 256 + block. That leaps at
    every packet, so only its low byte is followed. Any other that keeps leaping is not used.
    """

    def __init__(self, first: Array) -> None:
        """`first` is the channel's beginning, or all of it. It is only inspected: push it too."""
        counts = first[np.abs(first) < _LARGEST_EXACT].astype(float)
        self._last = np.nan
        self._is_packed = _is_packed(counts)
        self.usable = self._learn(counts % _BYTE if self._is_packed else counts)
        if self._is_packed:
            self._top, self._starts = _BYTE - 1.0, {0.0}
        self.counts_in_ones = self.usable and self._step == 1  # unlike a clock or a test signal

    def _learn(self, counts: Array) -> bool:
        """Return whether the channel counts at all."""
        steps = np.diff(counts)
        changes = np.flatnonzero(steps)
        if len(changes) < 4:
            return False
        self._step = float(np.median(steps[changes]))
        self._samples_per_count = round(float(np.median(np.diff(changes))))
        self._top = float(counts.max())
        self._starts = set(counts[1:][steps < 0].tolist())  # of the rounds that were seen
        leaps = steps[steps > self._step]
        keeps_leaping = (
            len(leaps) > max(2, len(changes) / 50) and np.median(leaps) > 20 * self._step
        )
        return bool(
            self._step >= 1
            and not keeps_leaping
            and np.mean(steps[changes] == self._step) >= 0.8
            and self._samples_per_count <= _MOST_SAMPLES_PER_PACKET
        )

    def push(self, values: Array) -> list[tuple[int, int]]:
        """Return (index into `values`, samples lost just before it) for each skip."""
        if not self.usable or not len(values):
            return []
        rows = np.flatnonzero(np.abs(values) < _LARGEST_EXACT)
        counts = np.append(self._last, values[rows] % _BYTE if self._is_packed else values[rows])
        self._last = counts[-1] if len(rows) and rows[-1] == len(values) - 1 else np.nan
        steps = np.diff(counts)
        follows_on = np.diff(rows, prepend=-1) == 1  # nothing is known across invalid values
        skips = np.flatnonzero(follows_on & ((steps < 0) | (steps > self._step)))
        losses = [(int(rows[i]), self._lost(counts[i], counts[i + 1])) for i in skips]
        return [(index, lost) for index, lost in losses if lost > 0]

    def _lost(self, before: float, after: float) -> int:
        if (before, after) == _GANGLION_RESTART and self._samples_per_count == 2:
            return 0
        skipped = after - before - self._step
        if after < before:
            skipped = self._skipped_between_rounds(before, after)
        return int(skipped // self._step) * self._samples_per_count

    def _skipped_between_rounds(self, before: float, after: float) -> float:
        self._top = max(self._top, before)
        self._starts.add(after)
        start = min(self._starts)
        if not (start in (100, 101) and self._samples_per_count == 2):  # a Ganglion's
            start = min(start, 1)
        top = self._top
        if after > start:  # the end of the round is lost too, and may never have been seen
            top = next((high for low, high in _USUAL_TOPS if low < top <= high), top)
        return top - before + after - start


def _is_packed(counts: Array) -> bool:
    """Return whether a counter leaps again and again, while its low byte counts on by one."""
    steps = np.diff(counts)
    leaps = steps[steps > 1]
    return bool(len(leaps) > 2 and np.mean(leaps % _BYTE == 1) > 0.7)


def counter_gaps(row: Array, sfreq: float) -> list[Event]:
    """Return a `GAP` at the first sample after each skip of a whole counter channel."""
    return [
        Event(index, GAP, details={"lost_seconds": round(lost / sfreq, 6)})
        for index, lost in PacketCounter(row).push(row)
    ]


class Recounter:
    """Replaces muselsl's timestamps by those of a clock that counts samples, lost ones included.

    muselsl numbers its samples, and stamps them from a running fit of arrival time against that
    number. After n lost packets it advances the number by n + 2 packets. Its stamps then lie 94 ms
    ahead, until the fit has pulled them back. The jumps still tell each loss exactly.
    """

    def __init__(self, sfreq: float, packet: int) -> None:
        """`packet` is the number of samples in a packet."""
        self._period, self._packet = 1 / sfreq, packet / sfreq
        self._last: tuple[float, float] | None = None  # a stamp, and what replaced it

    def fits(self, stamps: Array) -> bool:
        """Return whether `stamps` are as smooth as a fit makes them. Those of arrival are not."""
        packets = (np.diff(stamps) - self._period) / self._packet
        rough = (np.abs(packets) > 0.25) & (packets < _OVERSHOOT + 0.5)
        return bool(np.count_nonzero(rough) <= 0.1 * len(stamps) * self._period / self._packet)

    def __call__(self, stamps: Array) -> Array:
        if not len(stamps):
            return stamps
        stamp, time = self._last or (stamps[0] - self._period,) * 2
        jumps = np.diff(stamps, prepend=stamp) - self._period
        packets = np.round(jumps / self._packet)
        # A version without the fault jumps by just the packets that it lost.
        lost = np.where(packets > _OVERSHOOT, packets - _OVERSHOOT, packets.clip(0)) * self._packet
        times = time + np.cumsum(self._period + np.where(abs(jumps) > _LONGEST_JUMP, jumps, lost))
        self._last = stamps[-1], times[-1]
        return times


def recount_file(stamps: Array, sfreq: float, packet: int) -> Array:
    """Return the times of a whole recording, which has no arrivals to go by."""
    recounter = Recounter(sfreq, packet)
    steps = np.diff(stamps)
    jumps = np.flatnonzero(steps > (_OVERSHOOT + 0.5) * packet / sfreq)
    if not len(jumps) or not recounter.fits(stamps) or np.abs(steps).max() > _LONGEST_JUMP:
        return stamps
    times = recounter(stamps)
    # Until its first loss the fit is right. If that came before the file, it is right on average.
    early = (stamps - times)[: jumps[0] + 1]
    undisturbed = abs(np.median(steps[: jumps[0] + 1]) * sfreq - 1) < _UNDISTURBED
    return times + np.median(early if undisturbed else stamps - times)
