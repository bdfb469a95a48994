"""The one decoder: live feedback, replay and `apply` all push chunks through it."""

import collections
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bcigui.decoding.live.branch_stream import BranchStream
from bcigui.decoding.model import Model
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import find_channels, index_of
from bcigui.eeg.filters import HoldInvalid
from bcigui.eeg.resampling import SAME_RATE, Resampler
from bcigui.errors import BciguiError, Notice, listing

STEP = 0.04  # seconds between outputs
_ROUNDING = 1e-9
_REMEMBERED_STEPS = 750  # 30 s: the longest trial that a learner can look back on


class Output(NamedTuple):
    """One step's result."""

    sample: int  # index of the newest sample in it, counted from the decoder's first
    scores: Array  # one per class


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
        self._hold_invalid = HoldInvalid()
        self._streams = [BranchStream(b, not (epoch and b.is_slow)) for b in model.branches]
        self._edges = np.cumsum([branch.spatial.shape[1] for branch in model.branches])[:-1]
        self._steps: collections.deque[tuple[int, list[Array]]]
        self._steps = collections.deque(maxlen=_REMEMBERED_STEPS)
        self.n_samples = 0
        self._per_step = STEP * sfreq
        filled = self._resampler.needed(max(branch.n_live for branch in model.branches))
        self._step = math.ceil(filled / self._per_step)  # the number of the next one
        self._epoch = epoch

    @property
    def model(self) -> Model:
        """The model as adapted so far."""
        return self._model

    def push(self, data: Array) -> list[Output]:
        """Take the next (channels, samples) in µV, and return the steps that they complete."""
        if data.ndim != 2 or len(data) != self._projection.shape[1]:
            raise BciguiError(
                f"The decoder expects {self._projection.shape[1]} channels × samples, "
                f"but got an array of shape {data.shape}."
            )
        outputs = []
        while data.shape[1]:
            due = math.ceil(self._step * self._per_step - _ROUNDING)
            size = data.shape[1] if self._epoch else due - self.n_samples
            self._take(data[:, :size])
            data = data[:, size:]
            if self.n_samples == due and not self._epoch:
                outputs.append(self._output())
        return outputs

    def trial_scores(self) -> Array:
        """Return the scores of a whole trial window that ends now, as validation computes them."""
        return self._scores([stream.features(stream.branch.n_trial) for stream in self._streams])

    def samples_for_trial(self, event_sample: float) -> int:
        """Return how many samples complete the window of a trial whose event is on that sample."""
        onset = round(event_sample / self._resampler.ratio)
        return self._resampler.needed(onset + window_end(self._model.window, self._model.sfreq))

    def features_between(self, first_sample: int, last_sample: int) -> tuple[Array, ...] | None:
        """Return each branch's (steps, features) between two samples; None if there is no step."""
        within = [each for sample, each in self._steps if first_sample <= sample <= last_sample]
        return tuple(map(np.array, zip(*within, strict=True))) if within else None

    def use(self, model: Model) -> None:
        """Go on with what a learner made of the model. Its filters must be the same."""
        self._model = model
        for stream, branch in zip(self._streams, model.branches, strict=True):
            stream.branch = branch

    def _take(self, data: Array) -> None:
        self.n_samples += data.shape[1]
        signals = self._resampler(self._projection @ self._hold_invalid(data))
        if signals.size:
            for stream, own in zip(self._streams, np.split(signals, self._edges), strict=True):
                stream.append(own)

    def _output(self) -> Output:
        features = [stream.features(stream.branch.n_live) for stream in self._streams]
        self._steps.append((self.n_samples - 1, features))
        self._step += 1
        return Output(self.n_samples - 1, self._scores(features))

    def _scores(self, features: list[Array]) -> Array:
        pairs = zip(self._model.branches, features, strict=True)
        return np.sum([branch.readout(each) for branch, each in pairs], axis=0)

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
