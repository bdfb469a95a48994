"""Keeps a model's spatial filters fit for the signal as it is now, or says that nothing can be."""

import collections
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from bcigui.decoding.algorithms.features import Power, Tangent
from bcigui.decoding.algorithms.matrices import upper_triangle
from bcigui.decoding.live import guard_warnings
from bcigui.decoding.live.corrections import (
    Corrections,
    PowerSplit,
    resumed_alignment,
    unaligned,
    updated_alignment,
)
from bcigui.decoding.live.electrodes import ElectrodeEvent, ElectrodeMonitor
from bcigui.decoding.live.frames import Frame, n_frames
from bcigui.decoding.live.guard_warnings import ChangeDetector
from bcigui.decoding.live.model_stream import Inputs
from bcigui.decoding.live.reference import SignalReference, reference_from_frames
from bcigui.decoding.model import Branch, Model
from bcigui.eeg.arrays import Array

_REALIGN_EVERY = n_frames(4)
_MOST_EVENTS = 10_000

_FIRST_FRAMES = n_frames(10)
_OTHER_GAIN = 2.0  # features give the gain only roughly, so a smaller factor is not believed


class FirstSeconds:
    """A stand-in reference for a model that was saved without one: the first healthy seconds.

    It collects frames, and the model's features, which tell the gain against the calibration.
    """

    def __init__(self, model: Model, names: Sequence[str]) -> None:
        self._branches, self._names = model.branches, names
        self._frames: list[Array] = []
        self._log_powers: list[float] = []

    def add_features(self, features: list[Array]) -> None:
        for branch, own in zip(self._branches, features, strict=True):
            self._log_powers += _excess_log_power(branch, own)

    def add_frame(
        self, frame: Frame, corrections: Corrections, guess: SignalReference
    ) -> SignalReference | None:
        """Return the reference once there are enough frames. `guess` fills in for bad channels."""
        self._frames.append(corrections.rebuilt(frame.rhythms))
        if len(self._frames) < _FIRST_FRAMES:
            return None
        measured, self._frames = reference_from_frames(self._frames, self._names), []
        if measured is None:
            return None
        scale = np.trace(measured.covariance) / np.trace(guess.covariance)
        covariance = measured.covariance + scale * corrections.lost
        return replace(measured, covariance=covariance / self._gain() ** 2)

    def _gain(self) -> float:
        gain = math.exp(np.median(self._log_powers or [0]) / 2)
        return 1.0 if 1 / _OTHER_GAIN < gain < _OTHER_GAIN else gain


class Guard:
    """Watches the decoder's rows. A channel is used again after `memory` clean samples."""

    def __init__(
        self, model: Model, inputs: Inputs, sfreq: float, memory: int, epoch: bool
    ) -> None:
        self.ever_failed: dict[str, str] = {}  # name → its first fault
        self.ever_off: list[str] = []  # the model's channels that were switched off or missing
        self._model, self._inputs, self._memory = model, inputs, memory
        self._read = slice(len(model.channels))  # the rows that the model reads
        self._reference = model.reference
        known = model.reference.of_channels(inputs.eeg) if model.reference else None
        self._eeg = ElectrodeMonitor(inputs.eeg, sfreq, known)
        self._eog = ElectrodeMonitor(inputs.eog, sfreq, eog_beside=self._eeg)
        self._eeg.switch_off(inputs.missing)
        self._first_seconds = None if known else FirstSeconds(model, inputs.eeg)
        self._alignment = known.alignment if known else None
        if self._alignment and not epoch:
            self._alignment = resumed_alignment(self._alignment)
        self.changes = ChangeDetector(self._alignment, epoch)
        self._n_samples = 0
        self._filters_changed = True
        self._last_problem, self._last_problem_at = "", -math.inf
        self._events: collections.deque[ElectrodeEvent] = collections.deque(maxlen=_MOST_EVENTS)
        self._unnoticed: collections.deque[range] = collections.deque(maxlen=len(inputs.eeg))
        self._correct()

    @property
    def failed(self) -> dict[str, str]:
        return self._eeg.failed | self._eog.failed

    @property
    def problem(self) -> str:
        """Why the latest samples cannot be decoded, or ""."""
        if self._corrections.too_much_gone:
            rows = np.flatnonzero(self._corrections.bad[self._read])
            return guard_warnings.too_much_gone([self._inputs.eeg[row] for row in rows])
        return guard_warnings.DISTURBED if self._eeg.disturbed else ""

    def problem_within(self, n_samples: int) -> str:
        """Return why a window of the last `n_samples` cannot be decoded, or ""."""
        return self._last_problem if self._n_samples - self._last_problem_at < n_samples else ""

    def unnoticed_faults(self, until: int) -> list[range]:
        """Return the samples from each fault's start to its discovery, if that was by `until`."""
        return [span for span in self._unnoticed.copy() if span.stop <= until]

    def aligned_reference(self) -> SignalReference | None:
        """Return the model's reference with today's alignment, if there is one."""
        if self._reference is None or self._alignment is None:
            return None
        return replace(self._reference, alignment=self._alignment)

    def take_events(self) -> list[ElectrodeEvent]:
        return [self._events.popleft() for _ in range(len(self._events))]

    def take_new_filters(self) -> tuple[Array, list[PowerSplit | None]] | None:
        """Return the spatial filters and each branch's power split, if they have changed."""
        if not self._filters_changed:
            return None
        self._filters_changed = False
        return self._corrections.filters(self._alignment), self._corrections.splits

    def switch_off(self, names: Iterable[str]) -> None:
        names = [*names, *self._inputs.missing]
        for monitor in (self._eeg, self._eog):
            monitor.bad_until[monitor.is_off] = self._n_samples
            monitor.switch_off(names)
        off = [self._inputs.eeg[row] for row in np.flatnonzero(self._eeg.is_off[self._read])]
        self.ever_off = list(dict.fromkeys([*self.ever_off, *off]))
        self._correct_if_needed()

    def push(self, rows: Array, align: bool) -> None:
        """Take the next (decoder's rows, samples), which complete at most one frame."""
        self._n_samples += rows.shape[1]
        n_eeg = len(self._inputs.eeg)
        frames = list(self._eeg.judged_frames(rows[:n_eeg]))
        self._eog.push(rows[n_eeg:])
        for frame in frames:
            self._note_events()
            self._correct_if_needed()
            if self._eeg.disturbed:
                self.changes.add_disturbed()
            if self.problem:
                continue
            if self._first_seconds:
                self._collect(frame, self._first_seconds)
            else:
                self._measure(frame, align)
        if problem := self.problem:
            self._last_problem, self._last_problem_at = problem, self._n_samples

    def note_features(self, features: list[Array]) -> None:
        """Take a step's features, by which a model without a reference can tell its gain."""
        if self._first_seconds:
            self._first_seconds.add_features(features)

    def _note_events(self) -> None:
        for monitor in (self._eeg, self._eog):
            for event in monitor.take_events():
                self._events.append(event)
                if not event.fault:
                    continue
                self.ever_failed.setdefault(event.channel, event.fault)
                row = monitor.names.index(event.channel)
                if monitor is self._eog or row < self._read.stop:
                    self._unnoticed.append(range(monitor.bad_from[row], event.sample))

    def _unusable(self, monitor: ElectrodeMonitor) -> Array:
        in_memory = monitor.bad_until > max(0, self._n_samples - self._memory)
        return monitor.is_off | monitor.is_failed | in_memory

    def _correct_if_needed(self) -> None:
        before, pending = self._corrections, self._filters_changed
        same_eog = (self._unusable(self._eog) == before.bad_eog).all()
        if same_eog and (self._unusable(self._eeg) == before.bad).all():
            return
        self._correct()
        # A channel that the model does not read matters only while it helps to rebuild another.
        rebuilds = (before.bad | self._corrections.bad)[self._read].any()
        self._filters_changed = pending or bool(rebuilds) or not same_eog

    def _correct(self) -> None:
        masks = self._unusable(self._eeg), self._unusable(self._eog)
        self._corrections = Corrections(self._model, self._eeg.reference.covariance, *masks)
        self._filters_changed = True

    def _measure(self, frame: Frame, align: bool) -> None:
        """Compare a decodable frame with the calibration, and let the alignment follow it."""
        corrections, read = self._corrections, self._read
        gain = self._eeg.reference.gain_of(frame.rhythms, np.flatnonzero(~corrections.bad[read]))
        if gain < 1e-4:  # all is flat
            return
        self.changes.add(gain, self._eeg.unexplained)
        if align:
            rhythms = corrections.rebuilt(frame.rhythms)[read]
            covariance = rhythms @ rhythms.T
            if corrections.bad.any():
                covariance += gain**2 * corrections.lost[read, read]
            before = self._alignment or unaligned(corrections.calibration)
            self._alignment = after = updated_alignment(before, covariance, gain)
            restarted = after.n_frames <= before.n_frames
            self._filters_changed |= restarted or after.n_frames % _REALIGN_EVERY == 0

    def _collect(self, frame: Frame, first_seconds: FirstSeconds) -> None:
        self._reference = first_seconds.add_frame(frame, self._corrections, self._eeg.reference)
        if self._reference:
            self._first_seconds = None
            self._eeg.use(self._reference)
            self._correct()
            self._filters_changed = bool(self._corrections.bad[self._read].any())


def _excess_log_power(branch: Branch, features: Array) -> list[float]:
    """Return how far the mean log power lies above the training's, if these features tell."""
    if branch.classifier:
        return []
    excess = features - branch.readout.centre
    if isinstance(branch.feature, Power) and branch.feature.log:
        return [float(excess.mean())]
    if isinstance(branch.feature, Tangent):
        rows, columns = upper_triangle(len(branch.feature.whitener))
        return [float(excess[rows == columns].mean())]
    return []
