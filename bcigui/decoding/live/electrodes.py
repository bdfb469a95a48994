"""Finds failing electrodes in a stream, and notices when they have recovered."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bcigui.decoding.live.disturbance import DisturbanceDetector
from bcigui.decoding.live.frames import HOP, Frame, Framer, middle, n_frames
from bcigui.decoding.live.reference import SignalReference, guess_reference
from bcigui.decoding.live.symptoms import (
    Residuals,
    Symptoms,
    eeg_symptoms,
    eog_symptoms,
    suspicious_samples,
)
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import index_of
from bcigui.eeg.filters import HoldInvalid

# A symptom adds 1 to an electrode's count and a clean frame takes 1 off. It fails at this count:
_TO_FAIL = 6
_TO_FAIL_TOGETHER = n_frames(3)  # noise on many electrodes at once is first taken for a clench
_POPS_APART = range(3, n_frames(3))  # frames; a small pop counts only if it is repeated
_MANY = 0.25  # of the electrodes, and at least three
_TO_RECOVER, _TO_RECOVER_FROM_POPS = n_frames(3), n_frames(6)  # clean frames in a row
_SEARCH_MARGIN = 3.0  # seconds that `failed_stretches` looks at on each side of a suspicion

Stretch = tuple[int, int, int, str]


class ElectrodeEvent(NamedTuple):
    """An electrode has failed or, if `fault` is empty, has recovered."""

    sample: int  # when this was noticed, counted from the first sample pushed
    channel: str
    fault: str  # a key of `eeg.faults.FAULT_PHRASES`, or ""


class ElectrodeMonitor:
    """Watches EEG channels, or EOG channels if `eog` is set. It needs no model.

    The `reference`, for the same channels, lets it judge each electrode by its own calibration.
    """

    def __init__(
        self,
        names: Sequence[str],
        sfreq: float,
        reference: SignalReference | None = None,
        *,
        eog: bool = False,
    ) -> None:
        self.names = tuple(names)
        self.failed: dict[str, str] = {}  # name → fault, at present
        self.disturbed = False  # whether the latest frame had an artifact on many electrodes
        self.unexplained = 0.0  # its median residual's amplitude over the calibration's
        self.is_off = np.zeros(len(names), bool)
        self.is_failed = np.zeros(len(names), bool)
        self.bad_from = np.zeros(len(names), int)  # where each one's latest symptoms began
        self.bad_until = np.zeros(len(names), int)  # where a failed one's latest symptom ended
        self._eog = eog
        self._framer = Framer(sfreq)
        self._counts = np.zeros(len(names), int)
        self._clean_frames = np.zeros(len(names), int)
        self._since_pop = np.full(len(names), _POPS_APART.stop)
        self._events: list[ElectrodeEvent] = []
        self._disturbance = DisturbanceDetector()
        self.use(reference or guess_reference(names))

    def use(self, reference: SignalReference) -> None:
        """Judge by another reference from now on."""
        self.reference, self._residuals = reference, Residuals(reference)

    def push(self, data: Array) -> None:
        """Take the next (channels, samples) in µV."""
        for _ in self.judged_frames(data):
            pass

    def judged_frames(self, data: Array) -> Iterator[Frame]:
        """Do as `push` does, and yield each frame as soon as it has been judged."""
        for frame in self._framer.push(data) if self.names else ():
            self._judge(frame)
            yield frame

    def switch_off(self, names: Iterable[str]) -> None:
        """Ignore these channels, and no others. One that had failed is no longer listed."""
        rows = [index_of(name, self.names) for name in names]
        self.is_off = np.array([row in rows for row in range(len(self.names))], bool)
        for row in np.flatnonzero(self.is_off & self.is_failed):
            self.is_failed[row] = False
            del self.failed[self.names[row]]

    def take_events(self) -> list[ElectrodeEvent]:
        """Return the failures and recoveries since the last call."""
        events, self._events = self._events, []
        return events

    def _judge(self, frame: Frame) -> None:
        bad = self.is_off | self.is_failed
        self.disturbed = not self._eog and self._is_disturbed(frame, bad)
        if self.disturbed:  # no single electrode can be judged in this frame
            return
        if self._eog:
            symptoms = eog_symptoms(frame)
        else:
            gain = self._disturbance.gain
            symptoms = eeg_symptoms(frame, self.reference, self._residuals, bad, gain)
        loud = symptoms.noisy | symptoms.popping
        sick = (symptoms.flat | symptoms.clipping | symptoms.hum | loud) & ~self.is_off
        self._count(sick, frame)
        popped_again = self._repeated(symptoms.popping)
        if self._are_many(loud & ~bad):
            self.disturbed = True
            confirmed = self._counts >= _TO_FAIL_TOGETHER
        else:  # many files end in a moment of zeros on all channels, which is no failure
            sure = (symptoms.sure | popped_again) & ~sick[~self.is_off].all()
            confirmed = sure | (self._counts >= _TO_FAIL)
        for row in np.flatnonzero(sick & confirmed & ~bad):
            self._mark(row, _fault_of(row, symptoms, frame), frame)
        self.bad_until[sick & self.is_failed] = frame.stop
        for row in np.flatnonzero(self.is_failed):
            popped = self.failed[self.names[row]] == "popping"
            if self._clean_frames[row] >= (_TO_RECOVER_FROM_POPS if popped else _TO_RECOVER):
                self._mark(row, "", frame)

    def _is_disturbed(self, frame: Frame, bad: Array) -> bool:
        alive = ~bad & (frame.noise > 1e-8)
        if 2 * alive.sum() <= np.sum(~bad):
            return False
        residual, excess = self._residuals(frame, bad)
        self.unexplained = math.sqrt(middle(excess[alive]))
        gain = self.reference.gain_of(frame.rhythms, alive)
        return self._disturbance.is_disturbed(frame, residual, alive, gain)

    def _are_many(self, mask: Array) -> bool:
        return bool(mask.sum() >= max(3, _MANY * np.sum(~self.is_off)))

    def _count(self, sick: Array, frame: Frame) -> None:
        self.bad_from[sick & (self._counts == 0)] = frame.stop - self._framer.length
        self._counts = np.clip(self._counts + np.where(sick, 1, -1), 0, _TO_FAIL_TOGETHER)
        self._clean_frames = np.where(sick, 0, self._clean_frames + 1)

    def _repeated(self, popping: Array) -> Array:
        self._since_pop += 1
        again = (self._since_pop >= _POPS_APART.start) & (self._since_pop < _POPS_APART.stop)
        self._since_pop[popping] = 0
        return popping & again

    def _mark(self, row: int, fault: str, frame: Frame) -> None:
        name = self.names[row]
        self.is_failed[row] = bool(fault)
        # A new dictionary, so that another thread may go on reading the old one.
        others = {other: kind for other, kind in self.failed.items() if other != name}
        self.failed = {**others, name: fault} if fault else others
        self._events.append(ElectrodeEvent(frame.stop - 1, name, fault))


def _fault_of(row: int, symptoms: Symptoms, frame: Frame) -> str:
    if frame.invalid[row]:
        return "invalid"
    kinds = ("flat", "clipping", "hum", "popping", "noisy")
    return next(kind for kind in kinds if getattr(symptoms, kind)[row])


def failed_stretches(data: Array, names: Sequence[str], sfreq: float) -> list[Stretch]:
    """Return (row, first sample, sample after the last, fault) for each failure in a recording.

    A stretch runs from the first symptom to the last, not from the alarm to the recovery.
    """
    stretches = []
    dead = np.flatnonzero((data[:, 1:] == data[:, :-1]).all(axis=1)).tolist()
    rows = [row for row in range(len(data)) if row not in dead]
    alive = data[rows] if dead else data
    suspicious = suspicious_samples(HoldInvalid()(alive), sfreq) if rows else np.zeros(0)
    margin = round(_SEARCH_MARGIN * sfreq)
    for near in np.split(suspicious, 1 + np.flatnonzero(np.diff(suspicious) > 2 * margin)):
        if near.size:
            start = max(0, int(near[0]) - margin)
            part = alive[:, start : int(near[-1]) + margin]
            found = _monitored(part, [names[row] for row in rows], sfreq)
            stretches += [(rows[i], start + a, start + b, fault) for i, a, b, fault in found]
    stretches += [(row, 0, data.shape[1], "flat") for row in dead]
    return sorted(stretches, key=lambda stretch: stretch[1])


def _monitored(data: Array, names: Sequence[str], sfreq: float) -> Iterator[Stretch]:
    monitor, margin = ElectrodeMonitor(names, sfreq), round(HOP * sfreq)
    begun: dict[int, tuple[int, str]] = {}

    def ended(row: int) -> Stretch:
        first, fault = begun.pop(row)
        stop = int(monitor.bad_until[row]) + margin
        return row, first, stop if stop < data.shape[1] - margin else data.shape[1], fault

    for _ in monitor.judged_frames(data):
        for event in monitor.take_events():
            row = monitor.names.index(event.channel)
            if event.fault:
                begun[row] = max(0, int(monitor.bad_from[row]) - margin), event.fault
            else:
                yield ended(row)
    yield from map(ended, list(begun))
