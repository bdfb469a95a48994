"""The one decoder: live feedback, replay and `apply` all push chunks through it."""

import collections
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bcigui.decoding.live import guard_warnings
from bcigui.decoding.live.blanking import Blanking
from bcigui.decoding.live.corrections import plain_filters
from bcigui.decoding.live.electrodes import ElectrodeEvent
from bcigui.decoding.live.frames import HOP
from bcigui.decoding.live.guard import Guard
from bcigui.decoding.live.model_stream import Inputs, ModelStream
from bcigui.decoding.model import Model
from bcigui.decoding.step import STEP
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import find_channels
from bcigui.eeg.filters import SAME_RATE
from bcigui.errors import BciguiError, Notice, listing
from bcigui.plugin_host.faults import PluginError

_REMEMBERED_STEPS = 750  # 30 s: the longest trial that a learner can look back on
_LEAST_SCORE = 1e-5
_RINGING = 0.2  # seconds that an artifact lives on in a band-pass


class Output(NamedTuple):
    """One step's result."""

    sample: int  # index of the newest sample in it, counted from the decoder's first
    scores: Array  # one per class

    @property
    def on_hold(self) -> bool:
        """Whether the signal could not be decoded. Outside bcigui, scores of zero say so."""
        return not (self.scores.any() and np.isfinite(self.scores).all())


class Step(NamedTuple):
    """What the decoder has measured for one output."""

    sample: int
    features: list[Array] | None  # of each branch; None if the output was held


class Decoder:
    """Turns a stream of samples into class scores, every 40 ms once its window has filled.

    `channels` and `sfreq` describe the stream; the model finds its own channels by name. With
    two classes the scores are (−u, u), and u is ±1 at the class means of the training data.

    Its guard rebuilds failing electrodes from the others. While the signal cannot be decoded, the
    output is held: the scores are exactly zero. Set `align` to bring the signal to the
    calibration's.
    """

    def __init__(
        self,
        model: Model,
        channels: Sequence[str],
        sfreq: float,
        *,
        source: str = "this stream",
        epoch: bool = False,
        guard: bool = True,
    ) -> None:
        """`source` names the stream in messages.

        `epoch` says that one cut-out trial follows: it gets `trial_scores`, but no steps.
        """
        self.align = False
        self.is_held = False  # to replay the steps in which a plug-in gave no scores
        self.blanking, self._blanked_at = Blanking(sfreq), -math.inf
        self.n_samples = 0
        self.warnings: list[Notice] = []
        self._model, self._source, self._epoch = model, source, epoch
        self._check_rate(sfreq)
        self._inputs = Inputs(model, channels)
        filters = plain_filters(model, len(self._inputs.eeg), len(self._inputs.eog))
        self._stream = ModelStream(model, sfreq, filters, epoch)
        self._per_step = (HOP if epoch else STEP) * sfreq
        self._step = 1  # the number of the next one
        self._first_output = math.ceil(self._stream.live_window / self._per_step)
        self._hold_for = self._stream.live_window + round(_RINGING * sfreq)
        self._step_rows: list[Array] = []  # the samples of the step that is under way
        self._n_filtered = 0  # of them
        self._steps: collections.deque[Step] = collections.deque(maxlen=_REMEMBERED_STEPS)
        memory = self._stream.memory
        self._guard = Guard(model, self._inputs, sfreq, memory, epoch) if guard else None
        if self._guard is None or self._guard.problem:
            find_channels(model.channels, channels, source)  # refuses, naming the missing ones
        if model.eog_channels and not self._inputs.eog:
            message = f'"{source}" lacks {listing(model.eog_channels)}: eye artifacts stay in.'
            self._warn(Notice("eog_missing", message))
        self.switch_off(())

    @property
    def model(self) -> Model:
        """The model as it is now. A new decoder carries on from it, with today's alignment."""
        reference = self._guard.aligned_reference() if self._guard else None
        return replace(self._model, reference=reference) if reference else self._model

    @property
    def failed(self) -> dict[str, str]:
        """The electrodes that are failing now, each with its fault."""
        return self._guard.failed if self._guard else {}

    @property
    def hold_reason(self) -> str:
        """Why the output is held at zero, in plain words; "" while it is not."""
        return self._guard.problem_within(self._hold_for) if self._guard else ""

    @property
    def is_blanked(self) -> bool:
        """Whether its window still holds samples from a time in which a device was on."""
        return self.n_samples - self._blanked_at < self._hold_for

    @property
    def since_blanked(self) -> float:
        """The seconds since a device was last on."""
        return (self.n_samples - self._blanked_at) / self.blanking.sfreq

    @property
    def signal_change(self) -> str:
        """How the signal now differs from what the model expects; "" while it is being aligned."""
        return self._guard.changes.now if self._guard and not self.align else ""

    def push(self, data: Array) -> list[Output]:
        """Take the next (channels, samples) in µV, and return the outputs that they complete."""
        return [self.output(step) for step in self.steps(data)]

    def steps(self, data: Array) -> Iterator[Step]:
        """Take the next samples, and yield each step before the guard does its work on it."""
        self._inputs.check(data)
        while data.shape[1]:
            due = math.ceil(self._step * self._per_step - 1e-9)
            piece, data = data[:, : due - self.n_samples], data[:, due - self.n_samples :]
            self._step_rows.append(self.blanking(self._inputs.pick(piece)))
            self.n_samples += piece.shape[1]
            if self.blanking.is_on:
                self._blanked_at = self.n_samples
            if self.n_samples < due:
                break
            rows = self._filter_step()
            if self._step >= self._first_output and not self._epoch:
                yield self._measure()
            self._finish_step(rows)

    def output(self, step: Step) -> Output:
        return Output(step.sample, self.scores(None if self.is_held else step.features))

    def scores(self, features: Sequence[Array] | None) -> Array:
        """Return the scores for each branch's features; zeros for None, or if a plug-in fails."""
        scores = np.zeros(len(self._model.classes))
        if features and self._model.classifier:
            is_new = all(notice.code != "plugin_failed" for notice in self.warnings)
            try:
                return lab_scores(self._model, features[0][None], log=is_new)[0]
            except PluginError as error:
                self._warn(Notice("plugin_failed", f"{error} The output was held there."))
                return scores
        for branch, own in zip(self._model.branches, features or (), strict=False):
            scores += branch.readout(own)
        return scores

    def switch_off(self, names: Iterable[str]) -> None:
        """Rebuild these channels from the others, and use every other one again."""
        if self._guard:
            self._guard.switch_off(names)
            self._follow(self._guard)
            if rebuilt := self._guard.ever_off:
                self._warn(guard_warnings.channels_rebuilt(rebuilt, self._source))

    def take_events(self) -> list[ElectrodeEvent]:
        """Return the electrodes' failures and recoveries since the last call."""
        return self._guard.take_events() if self._guard else []

    def use(self, model: Model) -> None:
        """Go on with what a learner made of the model. Its filters must be the same."""
        self._model = model
        self._stream.use(model)

    def samples_for_trial(self, event_sample: float) -> int:
        """Return how many samples complete the window of a trial whose event is on that sample."""
        resampler, model = self._stream.resampler, self._model
        onset = round(event_sample / resampler.ratio)
        return resampler.needed(onset + window_end(model.window, model.sfreq))

    def trial_features(self) -> tuple[Array, ...] | None:
        """Return each branch's (1, features) of a trial window that ends now; None if held."""
        if self._step_rows:
            self._filter_step()
        if self.n_samples - self._blanked_at < self._stream.trial_window:
            return None
        if self._guard and self._guard.problem_within(self._stream.trial_window):
            return None
        return tuple(features[None] for features in self._stream.trial_features())

    def trial_scores(self) -> Array:
        """Return the scores of a whole trial window that ends now, as validation computes them."""
        features = self.trial_features()
        return self.scores([each[0] for each in features] if features else None)

    def held_between(self, first_sample: int, last_sample: int) -> bool:
        """Say whether an output between these two samples was held."""
        return any(step.features is None for step in self._between(first_sample, last_sample))

    def features_between(self, first_sample: int, last_sample: int) -> tuple[Array, ...] | None:
        """Return each branch's (steps, features); None if there is no step, or one was held.

        The steps between the start of an electrode's fault and its discovery are left out.
        """
        if self.held_between(first_sample, last_sample):
            return None
        spoilt = self._guard.unnoticed_faults(last_sample) if self._guard else []
        features = [
            step.features
            for step in self._between(first_sample, last_sample)
            if step.features and not any(step.sample in span for span in spoilt)
        ]
        return tuple(map(np.array, zip(*features, strict=True))) or None

    def _between(self, first_sample: int, last_sample: int) -> list[Step]:
        # A copy, since another thread may ask while the acquisition thread appends.
        return [step for step in self._steps.copy() if first_sample <= step.sample <= last_sample]

    def _filter_step(self) -> Array:
        """Return this step's samples so far, having passed the new ones to the model's filters."""
        rows = np.concatenate(self._step_rows, axis=1, dtype=float)
        self._stream.append(rows[:, self._n_filtered :])
        self._n_filtered = rows.shape[1]
        return rows

    def _finish_step(self, rows: Array) -> None:
        """Show the step to the guard. What that finds applies from the next step on."""
        self._step, self._step_rows, self._n_filtered = self._step + 1, [], 0
        if self._guard:
            self._guard.push(rows, self.align and not self.is_blanked)
            self._follow(self._guard)

    def _follow(self, guard: Guard) -> None:
        """Take over the guard's filters and findings."""
        if change := guard.take_new_filters():
            self._stream.refilter(*change)
        if guard.ever_failed:
            self._warn(guard_warnings.electrode_failed(guard.ever_failed, self._source))
        if change_seen := guard.changes.latest:
            self._warn(guard_warnings.signal_changed(change_seen, self._source, self.align))

    def _measure(self) -> Step:
        features = None if self.hold_reason or self.is_blanked else self._stream.live_features()
        if self._guard and features:
            self._guard.note_features(features)
        self._steps.append(step := Step(self.n_samples - 1, features))
        return step

    def _warn(self, notice: Notice) -> None:
        """Add a warning, in place of an earlier one with its code."""
        codes = [other.code for other in self.warnings]
        if notice.code in codes:
            self.warnings[codes.index(notice.code)] = notice
        else:
            self.warnings.append(notice)

    def _check_rate(self, sfreq: float) -> None:
        needed, source = self._model.sfreq, self._source
        if sfreq < needed * (1 - SAME_RATE):
            raise BciguiError(
                f'This model needs a sampling rate of {needed:g} Hz or more, but "{source}" has '
                f"{sfreq:g} Hz. Raise the amplifier's rate, or train a new model."
            )
        trained = self._model.recorded_sfreq or needed
        if abs(sfreq / trained - 1) > SAME_RATE:
            message = f'"{source}" has {sfreq:g} Hz and the model was trained at {trained:g} Hz.'
            self._warn(Notice("rate_converted", f"{message} The rate is converted."))


def ready_to_decode(model: Model) -> list[Notice]:
    """Refuse a model that can give no scores here. Return a warning if its plug-in has changed."""
    if model.score_stream:
        raise BciguiError(
            f'This is no decoder: the scores came from the LSL stream "{model.score_stream}". '
            "Those of a run are beside it, in its outputs.tsv."
        )
    if not model.classifier:
        return []
    model.classifier.restore()
    return model.classifier.doubts()


def lab_scores(model: Model, windows: Array, log: bool) -> Array:
    """Return (windows, classes) from a model with a lab's classifier. That may raise, or hang."""
    assert model.classifier
    return without_ties(model.branches[0].readout(model.classifier(windows, log)))


def without_ties(scores: Array) -> Array:
    """Keep a vote of half and half from looking like a hold. `scores` is (…, classes)."""
    is_tie = np.abs(scores).max(axis=-1, keepdims=True) < _LEAST_SCORE
    return np.where(is_tie, _LEAST_SCORE * np.linspace(-1, 1, scores.shape[-1]), scores)


def window_end(window: tuple[float, float], sfreq: float) -> int:
    """Return how many samples after its event a trial's window ends, rounded down."""
    return math.floor(window[1] * sfreq + 1e-6)
