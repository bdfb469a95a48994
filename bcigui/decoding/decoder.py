"""The one decoder: live feedback, replay and `apply` all push chunks through it."""

import collections
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bcigui.decoding.model import Branch, Model
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import find_channels, index_of
from bcigui.eeg.filters import HoldInvalid, StreamFilter
from bcigui.eeg.resampling import SAME_RATE, Resampler
from bcigui.errors import BciguiError, Notice, listing

STEP = 0.04  # seconds between outputs
_PIECE = 1024  # samples handled at once, which bounds the buffers
_REMEMBERED_STEPS = 750  # 30 s: the longest trial that adaptation can look back on


class Output(NamedTuple):
    """One step's result."""

    sample: int  # index of the newest sample in it, counted from the decoder's first
    scores: Array  # one per class


class _Track:
    """One branch's filter state and recent signals."""

    def __init__(self, branch: Branch, rows: slice, filtered: bool) -> None:
        self.rows = rows
        sections = branch.sections if filtered else None
        self._filter = None if sections is None else StreamFilter(sections)
        self._keep = max(branch.n_live, branch.n_trial)
        self._history = np.zeros((rows.stop - rows.start, self._keep + 2 * _PIECE))
        self._end = 0
        self.features: collections.deque[Array] = collections.deque(maxlen=_REMEMBERED_STEPS)
        self.use(branch)

    def use(self, branch: Branch) -> None:
        self.branch = branch
        self.offset = branch.readout(np.zeros_like(branch.readout.centre))

    def append(self, signals: Array) -> None:
        if self._filter:
            signals = self._filter(signals)
        history, keep, end = self._history, self._keep, self._end
        if not end:  # the first sample stands for the unknown past, as in training
            history[:, :keep], end = signals[:, :1], keep
        elif end > keep + _PIECE:
            history[:, :keep], end = history[:, end - keep : end], keep
        self._end = end + signals.shape[1]
        history[:, end : self._end] = signals

    def measure(self, n_samples: int, back: int = 0) -> Array:
        end = self._end - back
        return self.branch.feature(self._history[:, end - n_samples : end])


class Decoder:
    """Turns a stream of samples into class scores, every 40 ms once its window has filled.

    `channels` and `sfreq` describe the stream; the model finds its own channels by name. With
    two classes the scores are (−u, u), and u is ±1 at the class means of the training data.
    """

    def __init__(
        self,
        model: Model,
        channels: Sequence[str],
        sfreq: float,
        *,
        source: str = "this stream",
        epoch: bool = False,
    ) -> None:
        """`epoch` says that one cut-out trial follows, which a drift filter would distort."""
        self._model = model
        self.warnings: list[Notice] = []
        self._resampler = self._fit_rate(sfreq, source)
        self._projection = self._fit_channels(channels, source)
        self._hold = HoldInvalid()
        edges = np.cumsum([0, *(branch.spatial.shape[1] for branch in model.branches)]).tolist()
        self._tracks = [
            _Track(branch, slice(start, stop), filtered=not (epoch and branch.is_slow))
            for branch, start, stop in zip(model.branches, edges, edges[1:], strict=False)
        ]
        self.n_samples = 0
        self._per_step = STEP * sfreq
        filled = self._resampler.needed(max(branch.n_live for branch in model.branches))
        self._step = math.ceil(filled / self._per_step)
        self._due = math.inf if epoch else self._end_of_step()
        self._step_samples: collections.deque[int] = collections.deque(maxlen=_REMEMBERED_STEPS)

    @property
    def model(self) -> Model:
        """The model as adapted so far."""
        return replace(self._model, branches=tuple(track.branch for track in self._tracks))

    def push(self, data: Array) -> list[Output]:
        """Take the next (channels, samples) in µV, and return the steps that they complete."""
        if data.ndim != 2 or len(data) != self._projection.shape[1]:
            raise BciguiError(
                f"The decoder expects {self._projection.shape[1]} channels × samples, "
                f"but got an array of shape {data.shape}."
            )
        n = data.shape[1]
        if n > _PIECE:
            return [
                out for at in range(0, n, _PIECE) for out in self.push(data[:, at:][:, :_PIECE])
            ]
        signals = self._resampler(self._projection.dot(self._hold(data)))
        if signals.shape[1]:
            for track in self._tracks:
                track.append(signals[track.rows])
        self.n_samples += n
        outputs = []
        while self._due <= self.n_samples:
            outputs.append(self._output(int(self._due)))
            self._step += 1
            self._due = self._end_of_step()
        return outputs

    def trial_scores(self) -> Array:
        """Return the scores of a whole trial window that ends now, as validation computes them."""
        parts = [t.branch.readout(t.measure(t.branch.n_trial)) for t in self._tracks]
        return np.sum(parts, axis=0)

    def samples_for_trial(self, event_sample: float) -> int:
        """Return how many samples complete the window of a trial whose event is on that sample."""
        onset = round(event_sample / self._resampler.ratio)
        return self._resampler.needed(onset + window_end(self._model.window, self._model.sfreq))

    def adapt(self, first_sample: int, last_sample: int) -> None:
        """Shift the model a little towards the steps between two samples. It needs no label."""
        samples = np.array(self._step_samples)
        within = (samples >= first_sample) & (samples <= last_sample)
        if within.any():
            for track in self._tracks:
                track.use(track.branch.adapted(np.array(track.features)[within].mean(axis=0)))

    def _end_of_step(self) -> float:
        return math.ceil(self._step * self._per_step - 1e-9)

    def _output(self, end: int) -> Output:
        late = end < self.n_samples
        produced = self._resampler.produced
        back = produced(self.n_samples) - produced(end) if late else 0
        total = None
        for track in self._tracks:
            features = track.measure(track.branch.n_live, back)
            track.features.append(features)
            scores = track.branch.readout.weights.dot(features) + track.offset
            total = scores if total is None else total + scores
        assert total is not None
        self._step_samples.append(end - 1)
        return Output(end - 1, total)

    def _fit_rate(self, sfreq: float, source: str) -> Resampler:
        needed = self._model.sfreq
        if sfreq < needed * (1 - SAME_RATE):
            raise BciguiError(
                f'This model needs a sampling rate of {needed:g} Hz or more, but "{source}" has '
                f"{sfreq:g} Hz. Raise the amplifier's rate, or train a new model."
            )
        trained = self._model.summary.get("recorded_sfreq", needed)
        if abs(sfreq / trained - 1) > SAME_RATE:
            message = f'"{source}" has {sfreq:g} Hz and the model was trained at {trained:g} Hz.'
            self.warnings.append(Notice("rate_converted", f"{message} The rate is converted."))
        return Resampler(sfreq, needed)

    def _fit_channels(self, names: Sequence[str], source: str) -> Array:
        """Return all branches' filters, EOG removal included, as (signals, stream's channels)."""
        model = self._model
        spatial = np.hstack([branch.spatial for branch in model.branches])
        projection = np.zeros((len(names), spatial.shape[1]))
        np.add.at(projection, find_channels(model.channels, names, source), spatial)
        eog = [index_of(name, names) for name in model.eog_channels]
        if None in eog:
            message = f'"{source}" lacks {listing(model.eog_channels)}: eye artifacts stay in.'
            self.warnings.append(Notice("eog_missing", message))
        elif eog:
            projection[np.array(eog)] -= model.eog_weights @ spatial
        return np.ascontiguousarray(projection.T)


def window_end(window: tuple[float, float], sfreq: float) -> int:
    """Return the first sample after a window, from its event; never later than the window."""
    return math.floor(window[1] * sfreq + 1e-6)
