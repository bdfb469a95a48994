"""Finds failing electrodes in a stream, and notices when they have recovered."""

import collections
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bcigui.decoding.live.frames import HOP, Frame, Framer, lower_median, n_frames
from bcigui.decoding.live.reference import TINY, SignalReference, guess_reference
from bcigui.decoding.live.symptoms import EegExaminer, Symptoms, eog_symptoms, suspicious_samples
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import index_of
from bcigui.eeg.filters import HoldInvalid

# A symptom adds 1 to an electrode's count, or 2 if it is clipping, which comes and goes with the
# signal. A clean frame takes 1 off. The electrode fails at this count:
_TO_FAIL = 6
_TO_FAIL_TOGETHER = n_frames(3)  # noise on many electrodes at once is first taken for a clench
# Many files end in half a second of zeros, which is no failure. So if all electrodes are sick at
# once, they must be flat for so many frames in a row.
_TO_FAIL_ALL_FLAT = 3
# The frame in which a fault begins is half healthy, and misleads about its kind. So an electrode
# counts as failed at once, but is named so many frames later.
_TO_NAME = 2
_POPS_APART = range(3, n_frames(3))  # frames; a small pop counts only if it is repeated
_MANY = 0.25  # of the electrodes, and at least three
_TO_RECOVER, _TO_RECOVER_FROM_POPS = n_frames(3), n_frames(6)  # clean frames in a row
_SEARCH_MARGIN = 3.0  # seconds that `failed_stretches` looks at on each side of a suspicion

Stretch = tuple[int, int, int, str]

# A frame's levels are the median channel's RMS in µV: slow, broadband, fast, and the residual.
# It is disturbed if one of the first three passes both of its limits.
_LIMITS_UV = np.array([120.0, 25.0, 20.0])
_LIMITS_TIMES = np.array([8.0, 4.0, 6.0])  # the level of the last calm seconds
_NO_EEG_UV = 80.0  # broadband; a level that is not accepted as normal, however long it lasts
_SAME_SHAPE = 2.0  # if all four levels rose by factors within this ratio, the gain has changed
_REMEMBERED, _TO_COMPARE, _PATIENCE = n_frames(5), n_frames(1.2), n_frames(30)


class ElectrodeEvent(NamedTuple):
    """An electrode has failed or, if `fault` is empty, has recovered."""

    sample: int  # when this was noticed, counted from the first sample pushed
    channel: str
    fault: str  # a key of `eeg.faults.FAULT_PHRASES`, or ""


class ElectrodeMonitor:
    """Watches EEG channels. It needs no model.

    The `reference`, for the same channels, lets it judge each electrode by its own calibration.
    To watch EOG channels instead, give as `eog_beside` the monitor that gets the EEG before them.
    """

    def __init__(
        self,
        names: Sequence[str],
        sfreq: float,
        reference: SignalReference | None = None,
        *,
        eog_beside: "ElectrodeMonitor | None" = None,
    ) -> None:
        self.names = tuple(names)
        self.failed: dict[str, str] = {}  # name → fault, at present
        self.disturbed = False  # whether the latest frame had an artifact on many electrodes
        self.unexplained = 0.0  # its median residual's amplitude over the calibration's
        self.is_off = np.zeros(len(names), bool)
        self.is_failed = np.zeros(len(names), bool)
        self.bad_from = np.zeros(len(names), int)  # where each one's latest symptoms began
        self.bad_until = np.zeros(len(names), int)  # where a failed one's latest symptom ended
        self._eog_beside = eog_beside
        self._framer = Framer(sfreq)
        self._counts = np.zeros(len(names), int)
        self._flat_frames = np.zeros(len(names), int)  # in a row
        self._clean_frames = np.full(len(names), _POPS_APART.stop)
        self._since_pop = np.full(len(names), _POPS_APART.stop)
        self._unnamed: dict[int, tuple[str, int]] = {}  # row → its likely fault, frames to wait
        self._events: list[ElectrodeEvent] = []
        self._disturbance = DisturbanceDetector()
        self.reference = reference or guess_reference(names)
        self._examiner = EegExaminer(self.reference, guessed=reference is None)

    def use(self, reference: SignalReference) -> None:
        """Judge by another reference from now on."""
        self.reference, self._examiner = reference, EegExaminer(reference, guessed=False)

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
        for row in np.flatnonzero(self.is_off & self.is_failed).tolist():
            self.is_failed[row] = False
            self._unnamed.pop(row, None)
            self.failed = _without(self.failed, self.names[row])

    def take_events(self) -> list[ElectrodeEvent]:
        """Return the failures and recoveries since the last call."""
        events, self._events = self._events, []
        return events

    def _judge(self, frame: Frame) -> None:
        bad, was_disturbed = self.is_off | self.is_failed, self.disturbed
        if eeg := self._eog_beside:
            symptoms, self.disturbed = eog_symptoms(frame, eeg._disturbance.gain), eeg.disturbed
        else:
            most_loud = self._is_disturbed(frame, bad)
            symptoms = self._examiner.symptoms(frame, bad, self._disturbance.gain, most_loud)
            loud = (symptoms.noisy | symptoms.popping) & ~bad
            loud[list(self._unnamed)] = True
            self.disturbed = most_loud or self._are_many(loud)
        if was_disturbed and not self.disturbed:  # this frame may hold the artifact's end
            self._counts[:] = 0
            return
        sick = symptoms.any() & ~self.is_off
        self._count(sick, symptoms, frame)
        popped_again = self._repeated(symptoms.popping)
        if not (sick | self.is_failed).any():
            return
        confirmed = self._confirmed(symptoms, sick, popped_again)
        for row in np.flatnonzero(confirmed & sick & ~bad).tolist():
            is_clear = self._counts[row] > _TO_NAME or frame.stop <= self._framer.length + 1
            self.is_failed[row] = True
            self._unnamed[row] = symptoms.fault_of(row), 0 if is_clear else _TO_NAME
        self.bad_until[sick & self.is_failed] = frame.stop
        self._name_failures(symptoms, frame)
        self._note_recoveries(frame)

    def _confirmed(self, symptoms: Symptoms, sick: Array, popped_again: Array) -> Array:
        """Return which electrodes' symptoms are strong enough, or have lasted long enough."""
        if self.disturbed:
            return self._counts >= _TO_FAIL_TOGETHER
        if sick[~self.is_off].all():
            return np.where(
                symptoms.flat, self._flat_frames >= _TO_FAIL_ALL_FLAT, self._counts >= _TO_FAIL
            )
        return symptoms.sure | popped_again | (self._counts >= _TO_FAIL)

    def _name_failures(self, symptoms: Symptoms, frame: Frame) -> None:
        waiting, self._unnamed = self._unnamed, {}
        for row, (fault, to_wait) in waiting.items():
            if self.disturbed and self._counts[row] < _TO_FAIL_TOGETHER:
                self.is_failed[row], self.bad_until[row] = False, 0  # only a clench's beginning
            elif to_wait:
                self._unnamed[row] = fault, to_wait - 1
            else:
                kind = "invalid" if frame.invalid[row] else symptoms.fault_of(row) or fault
                self._announce(row, kind, frame)

    def _note_recoveries(self, frame: Frame) -> None:
        for row in np.flatnonzero(self.is_failed).tolist():
            popped = self.failed.get(self.names[row]) == "popping"
            if self._clean_frames[row] >= (_TO_RECOVER_FROM_POPS if popped else _TO_RECOVER):
                self.is_failed[row] = False
                self._announce(row, "", frame)

    def _is_disturbed(self, frame: Frame, bad: Array) -> bool:
        alive = ~bad & (frame.noise > 1e-8)
        if 2 * alive.sum() <= np.sum(~bad):
            return False
        residual, excess = self._examiner.residuals(frame, bad)
        self.unexplained = math.sqrt(lower_median(excess[alive]))
        gain = self.reference.gain_of(frame.rhythms, alive)
        return self._disturbance.is_disturbed(frame, residual, alive, gain)

    def _are_many(self, mask: Array) -> bool:
        return bool(mask.sum() >= max(3, _MANY * np.sum(~self.is_off)))

    def _count(self, sick: Array, symptoms: Symptoms, frame: Frame) -> None:
        fresh = sick & (self._clean_frames >= _POPS_APART.stop)
        self.bad_from[fresh] = frame.stop - self._framer.length
        self._counts += np.where(sick, 1 + symptoms.clipping, -1)
        self._counts = np.minimum(np.maximum(self._counts, 0), _TO_FAIL_TOGETHER)
        self._clean_frames = np.where(sick, 0, self._clean_frames + 1)
        self._flat_frames = np.where(symptoms.flat, self._flat_frames + 1, 0)

    def _repeated(self, popping: Array) -> Array:
        self._since_pop += 1
        again = (self._since_pop >= _POPS_APART.start) & (self._since_pop < _POPS_APART.stop)
        self._since_pop[popping] = 0
        return popping & again

    def _announce(self, row: int, fault: str, frame: Frame) -> None:
        name = self.names[row]
        self.failed = _without(self.failed, name) | ({name: fault} if fault else {})
        self._events.append(ElectrodeEvent(frame.stop - 1, name, fault))


def _without(failed: dict[str, str], name: str) -> dict[str, str]:
    """Return a new dictionary, so that another thread may go on reading the old one."""
    return {other: fault for other, fault in failed.items() if other != name}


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


class DisturbanceDetector:
    """Notices what hits most electrodes at once: a clenched jaw, a tug on the cable, a new gain.

    It compares each frame with the calm ones before it.
    """

    def __init__(self) -> None:
        self._calm: collections.deque[Array] = collections.deque(maxlen=_REMEMBERED)
        self._disturbed: collections.deque[Array] = collections.deque(maxlen=_PATIENCE)
        self._gains: collections.deque[float] = collections.deque(maxlen=_REMEMBERED)
        self.gain = 1.0  # of the last calm seconds, against the reference

    def is_disturbed(self, frame: Frame, residual: Array, healthy: Array, gain: float) -> bool:
        """Take the next frame, with each channel's residual power and the frame's gain."""
        powers = np.array([frame.powers.slow, frame.noise, frame.powers.fast, residual])
        levels = np.sqrt(lower_median(powers[:, healthy]) + TINY)
        if self._is_loud(levels):
            self._disturbed.append(levels)
            if not self._is_new_normal():
                return True
            self._calm = collections.deque(list(self._disturbed)[-_TO_COMPARE:], _REMEMBERED)
            self._gains.clear()
        self._disturbed.clear()
        self._calm.append(levels)
        self._gains.append(gain)
        self.gain = float(lower_median(np.array(self._gains)))
        return False

    def _is_loud(self, levels: Array) -> bool:
        if not self._calm:  # EEG at any gain has far more slow than fast activity; noise has not
            return bool(levels[1] > _NO_EEG_UV and levels[2] > 0.75 * levels[0])
        usual = lower_median(np.array(self._calm).T)
        return bool(np.any(levels[:3] > np.maximum(_LIMITS_UV, _LIMITS_TIMES * usual[:3])))

    def _is_new_normal(self) -> bool:
        if len(self._disturbed) < _TO_COMPARE or not self._calm:
            return False
        levels = lower_median(np.array(self._disturbed)[-_TO_COMPARE:].T)
        if len(self._disturbed) == _PATIENCE and levels[1] < _NO_EEG_UV:
            return True
        factors = levels / lower_median(np.array(self._calm).T)
        return bool(factors.max() < _SAME_SHAPE * factors.min())
