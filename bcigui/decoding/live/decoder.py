"""The one decoder: live feedback, replay and `apply` all push chunks through it."""

import itertools
import math
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bcigui.decoding.live.track import PIECE, Track
from bcigui.decoding.model import Model
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import find_channels, index_of
from bcigui.eeg.filters import HoldInvalid
from bcigui.eeg.resampling import SAME_RATE, Resampler
from bcigui.errors import BciguiError, Notice, listing

STEP = 0.04  # seconds between outputs
_ROUNDING = 1e-9
_new_tuple = tuple.__new__  # a named tuple's own constructor would be a twentieth of a step


class Output(NamedTuple):
    """One step's result."""

    sample: int  # index of the newest sample in it, counted from the decoder's first
    scores: Array  # one per class


class _Buffer:
    """Room for a chunk, with its views: making those anew would be a tenth of a step."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape, self.chunk = shape, np.zeros(shape)
        self.samples, self.values = self.chunk.T, self.chunk.reshape(-1)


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
        self._filters = self._projection.T
        # The latest chunk, with no invalid value, and room for the next.
        self._previous, self._spare = (_Buffer((len(channels), 1)) for _ in range(2))
        self._tracks = [Track(b, filtered=not (epoch and b.is_slow)) for b in model.branches]
        self._first, *self._others = self._tracks
        self._simple = self._resampler.ratio == 1 and not self._others
        edges = np.cumsum([0, *(branch.spatial.shape[1] for branch in model.branches)]).tolist()
        self._columns = list(itertools.starmap(slice, itertools.pairwise(edges)))
        self.n_samples = 0
        self._per_step = STEP * sfreq
        filled = self._resampler.needed(max(branch.n_live for branch in model.branches))
        self._step = math.ceil(filled / self._per_step)  # the number of the next one
        self._due = sys.maxsize if epoch else math.ceil(self._step * self._per_step - _ROUNDING)

    @property
    def model(self) -> Model:
        """The model as adapted so far."""
        return replace(self._model, branches=tuple(track.branch for track in self._tracks))

    def push(self, data: Array) -> list[Output]:
        """Take the next (channels, samples) in µV, and return the steps that they complete."""
        if data.shape != self._spare.shape:
            if data.ndim != 2 or len(data) != len(self._filters):
                raise BciguiError(
                    f"The decoder expects {len(self._filters)} channels × samples, "
                    f"but got an array of shape {data.shape}."
                )
            if not 0 < data.shape[1] <= PIECE:
                pieces = (data[:, at : at + PIECE] for at in range(0, data.shape[1], PIECE))
                return [output for piece in pieces for output in self.push(piece)]
            self._spare = _Buffer(data.shape)
        buffer = self._spare
        buffer.chunk[...] = data
        if not math.isfinite(buffer.values.dot(buffer.values)):
            joined = np.hstack([self._previous.chunk[:, -1:], buffer.chunk])
            buffer.chunk[...] = HoldInvalid()(joined)[:, 1:]
        self._previous, self._spare = buffer, self._previous
        if self._simple:
            self._first.append_product(buffer.samples, self._filters)
        else:
            self._distribute(self._projection.dot(buffer.chunk))
        self.n_samples += buffer.shape[1]
        outputs = []
        while self._due <= self.n_samples:
            back = self.n_samples - self._due
            scores = self._first.step(back) if self._simple else self._summed_scores()
            outputs.append(_new_tuple(Output, (self._due - 1, scores)))
            self._step += 1
            self._due = math.ceil(self._step * self._per_step - _ROUNDING)
        return outputs

    def trial_scores(self) -> Array:
        """Return the scores of a whole trial window that ends now, as validation computes them."""
        return np.sum([track.trial_scores() for track in self._tracks], axis=0)

    def samples_for_trial(self, event_sample: float) -> int:
        """Return how many samples complete the window of a trial whose event is on that sample."""
        onset = round(event_sample / self._resampler.ratio)
        return self._resampler.needed(onset + window_end(self._model.window, self._model.sfreq))

    def features_between(self, first_sample: int, last_sample: int) -> tuple[Array, ...] | None:
        """Return each branch's (steps, features) between two samples; None if there is no step."""
        steps = np.arange(self._step - len(self._first.features), self._step)
        samples = np.ceil(steps * self._per_step - _ROUNDING) - 1
        within = (samples >= first_sample) & (samples <= last_sample)
        if not within.any():
            return None
        return tuple(np.array(track.features)[within] for track in self._tracks)

    def use(self, model: Model) -> None:
        """Go on with what a learner made of the model. Its filters must be the same."""
        self._model = model
        for track, branch in zip(self._tracks, model.branches, strict=True):
            track.use(branch)

    def _distribute(self, signals: Array) -> None:
        signals = self._resampler(signals).T
        if len(signals):
            for track, columns in zip(self._tracks, self._columns, strict=True):
                track.append(signals[:, columns])

    def _summed_scores(self) -> Array:
        back = self._resampler.produced(self.n_samples) - self._resampler.produced(self._due)
        scores = self._first.step(back)
        for track in self._others:
            scores += track.step(back)
        return scores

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
