"""Listening to an amplifier for a moment, to measure its rate and judge its timestamps."""

from dataclasses import dataclass

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.timing import (
    Stamping,
    burst_interval,
    burst_notice,
    judge_stamping,
    measure_rate,
    nominal_rate,
    rates_differ,
)
from bcigui.eeg.vendors.counters import Recounter
from bcigui.errors import BciguiError, Notice
from bcigui.sources.header import Header, Link

JUMP = 0.75  # s; stamps that step back further than this have been reset, and are not jittering
PAUSE = 0.25  # s; the shortest pause of a sender that counts as a loss, if its stamps hide it
_PROBE, _LONG_PROBE = 1.0, 4.0  # s; the long one when the timing is in doubt
_FIRST_SAMPLE_TIMEOUT = 5.0  # s
_POLL = 0.02  # s
_STEADY_WAIT = 0.1  # s; a longer wait for samples may be the pause between two bursts
_STEADY_PACE = 0.04

_PARTS = 4
_OFF_PACE, _IN_PACE = 0.04, 0.01  # s that the age changes in a second


@dataclass(frozen=True)
class Probe:
    """A stream's first samples, and what they show."""

    values: Array  # (samples, channels)
    stamps: Array  # without jumps of their clock
    arrivals: Array
    rate: float  # as measured
    burst: float  # s between deliveries; 0 if they come steadily
    stamping: Stamping
    stamps_usable: bool  # False if they do not run at the pace of real time
    recounter: Recounter | None  # if it has replaced the stamps, and must go on doing so


def probe(link: Link) -> Probe:
    """Listen for a second, or for four if that leaves any doubt."""
    header, listener = link.header, _Listener(link)
    listener.listen(_FIRST_SAMPLE_TIMEOUT, until_first=True)
    if not listener.pulls:
        raise BciguiError(
            f'"{header.name}" is there, but has sent no sample in {_FIRST_SAMPLE_TIMEOUT:g} s. '
            "Start the acquisition in the amplifier's own program, then connect again."
        )
    listener.listen(_PROBE)
    found = listener.result()
    if listener.longest_wait > _STEADY_WAIT or not _is_plain(found, header):
        listener.listen(_LONG_PROBE - _PROBE)
        found = listener.result()
    if not found.rate:
        raise BciguiError(
            f'"{header.name}" declares no sampling rate and sends too little to measure one. '
            "Choose the amplifier's EEG stream."
        )
    return found


def _is_plain(found: Probe, header: Header) -> bool:
    """Return whether the stamps, the arrivals and the declared rate all agree."""
    span = found.stamps[-1] - found.stamps[0]
    mean_rate = (len(found.stamps) - 1) / span if span > 0 else 0.0
    return (
        found.stamps_usable
        and keeps_pace(found.stamps, found.arrivals, _STEADY_PACE)
        and not rates_differ(found.rate, header.sfreq)
        and abs(mean_rate - header.sfreq) < 0.05 * header.sfreq
        and bool(found.recounter) == bool(header.packet)
    )


class _Listener:
    def __init__(self, link: Link) -> None:
        self._link = link
        self.pulls: list[tuple[Array, Array, Array]] = []
        # The time spent waiting, up to each pull. It leaves out the time for which a busy
        # processor kept this thread from asking, which would look like the sender's pauses.
        self._waited = [0.0]

    @property
    def longest_wait(self) -> float:
        return float(np.diff(self._waited[:-1]).max(initial=0))

    def listen(self, seconds: float, until_first: bool = False) -> None:
        now = self._link.now()
        until = now + seconds
        while now < until and not (until_first and self.pulls):
            values, stamps = self._link.pull(_POLL)
            before, now = now, self._link.now()
            self._waited[-1] += min(now - before, 2 * _POLL)
            if len(stamps):
                self.pulls.append((values, stamps, np.full(len(stamps), now)))
                self._waited.append(self._waited[-1])

    def result(self) -> Probe:
        header = self._link.header
        values, stamps, arrivals = (np.concatenate(part) for part in zip(*self.pulls, strict=True))
        recounter = Recounter(header.sfreq, header.packet) if header.packet else None
        if recounter and recounter.fits(stamps):
            stamps = recounter(stamps)
        else:
            recounter = None
        stamps = _without_resets(stamps, arrivals)
        usable = bool(stamps[-1] > stamps[0]) and not runs_off_pace(stamps, arrivals)
        times = stamps if usable else arrivals
        rate = measure_rate(np.diff(times), header.sfreq)
        stamping = judge_stamping(times, rate) if rate else Stamping()
        burst = burst_interval(np.array(self._waited[:-1]))
        return Probe(values, stamps, arrivals, rate, burst, stamping, usable, recounter)


def _without_resets(stamps: Array, arrivals: Array) -> Array:
    """Move what precedes a jump of the clock onto the clock that follows it.

    A sender that counts from zero has one: LSL replaces a stamp of 0 by the present.
    """
    steps = np.diff(stamps)
    jumped = (steps < -JUMP) | (steps > arrivals[-1] - arrivals[0] + 2 * JUMP)
    if not jumped.any():
        return stamps
    jumps = np.where(jumped, steps - np.median(steps), 0.0)
    joined: Array = stamps + np.append(np.cumsum(jumps[::-1])[::-1], 0.0)
    # A restart also takes time. Only the arrivals show how much.
    edges = np.flatnonzero(jumped) + 1
    youngest = [ages.min() for ages in np.split(arrivals - joined, edges)]
    for edge, pause in zip(edges, np.diff(youngest), strict=True):
        joined[:edge] -= pause if pause > PAUSE else 0.0
    return joined


def choose_rate(header: Header, found: Probe) -> tuple[float, list[Notice]]:
    sfreq = nominal_rate(found.rate, header.sfreq)
    declared = f"{header.sfreq:g} Hz" if header.sfreq else "no rate"
    message = f'"{header.name}" declares {declared}, but sends {sfreq:g} Hz, which is used.'
    return sfreq, [] if sfreq == header.sfreq else [Notice("rate_inferred", message)]


def stamp_notices(header: Header, found: Probe) -> list[Notice]:
    if found.recounter:
        fault = "jump too far after a lost packet"
    else:
        fault = "come in clumps" if found.stamps_usable else "do not keep pace with real time"
    message = f"The stream's timestamps {fault}, so its samples are spaced evenly instead."
    replaced = found.recounter or found.stamping.when_sent or not found.stamps_usable
    notices = [Notice("times_inferred", message)] if replaced else []
    return notices + list(filter(None, [burst_notice(header.name, found.stamping, found.burst)]))


def runs_off_pace(stamps: Array, arrivals: Array) -> bool:
    """Return whether the stamps run steadily faster or slower than the samples arrive.

    A busy processor or network delays samples too, but in fits and starts.
    """
    slopes = _age_slopes(stamps, arrivals)
    sizes = np.abs(slopes)
    steady = len(slopes) >= 2 and np.ptp(np.sign(slopes)) == 0 and sizes.max() < 2 * sizes.min()
    return bool(steady and sizes.min() > _OFF_PACE)


def keeps_pace(stamps: Array, arrivals: Array, limit: float = _IN_PACE) -> bool:
    """Return whether the stamps surely run as fast as the samples arrive."""
    slopes = _age_slopes(stamps, arrivals)
    return bool(len(slopes) >= 2 and abs(np.median(slopes)) < limit)


def _age_slopes(stamps: Array, arrivals: Array) -> Array:
    """Return how fast the smallest age, arrival less stamp, changes from part to part."""
    ages = arrivals - stamps
    edges = np.linspace(arrivals[0], arrivals[-1], _PARTS + 1)[1:-1]
    parts = np.split(np.arange(len(ages)), np.searchsorted(arrivals, edges))
    youngest = [part[ages[part].argmin()] for part in parts if len(part)]
    return np.diff(ages[youngest]) / np.diff(arrivals[youngest])
