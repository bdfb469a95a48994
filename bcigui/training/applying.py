"""Runs a model over a recording, through the same decoder that runs live."""

from dataclasses import dataclass

import numpy as np

from bcigui.decoding.learning.learners import EndedTrial, recentre
from bcigui.decoding.live.decoder import Decoder, Output
from bcigui.decoding.model import Model
from bcigui.eeg.arrays import Array
from bcigui.eeg.events import ADAPTED
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError, Notice
from bcigui.training.data.labelling import Trial, automatic_classes, find_trials


@dataclass(frozen=True)
class Prediction:
    """One trial. `onset` is in seconds from the start of its file."""

    onset: float
    label: str
    predicted: str


@dataclass(frozen=True, eq=False)
class Applied:
    """A prediction for every trial, and the output of every step."""

    predictions: list[Prediction]
    outputs: list[Output]
    warnings: list[Notice]


def apply_model(model: Model, recording: Recording, adapt: bool = False) -> Applied:
    """Decode a recording. The adaptation that a feedback run recorded is repeated.

    With `adapt`, the model adapts after every trial of any other continuous recording.
    """
    known = {k: name for k, name in automatic_classes(recording).items() if name in model.classes}
    trials = find_trials(recording, model.events) or find_trials(recording, known)
    if recording.epoching:
        scores, outputs, warnings = _epochs(model, recording, trials)
    else:
        scores, outputs, warnings = _continuous(model, recording, trials, adapt)
    predictions = [
        Prediction(trial.sample / recording.sfreq, trial.class_name, model.classes[row.argmax()])
        for trial, row in zip(trials, scores, strict=True)
    ]
    if not trials:
        message = f'"{recording.name}" has none of the events that the model was trained on.'
        warnings.append(Notice("no_trials", message))
    return Applied(predictions, outputs, [*recording.warnings, *warnings])


_Decoded = tuple[list[Array], list[Output], list[Notice]]


def _continuous(model: Model, recording: Recording, trials: list[Trial], adapt: bool) -> _Decoded:
    decoder = Decoder(model, recording.names, recording.sfreq, source=recording.name)
    ends = [decoder.samples_for_trial(trial.sample) for trial in trials]
    adaptations = [
        tuple(int(event.details[key]) for key in ("adapted_at", "adapted_from", "adapted_to"))
        for event in recording.events
        if event.label == ADAPTED and "adapted_at" in event.details
    ]
    if adapt and not adaptations:
        length = (model.window[1] - model.window[0]) * recording.sfreq
        adaptations = [(end, end - round(length / 2), end) for end in ends]
    stops = [(end, ()) for end in ends] + [(at, tuple(span)) for at, *span in adaptations]
    scores, outputs = [], []
    for stop, span in sorted(stops):
        outputs += decoder.push(recording.data[:, decoder.n_samples : max(1, stop)])
        if span:
            if features := decoder.features_between(*span):
                decoder.use(recentre(decoder.model, EndedTrial(features)))
        else:
            scores.append(decoder.trial_scores())
    outputs += decoder.push(recording.data[:, decoder.n_samples :])
    if cut_off := sum(end > recording.n_samples for end in ends):
        message = (
            f'"{recording.name}" ends within {cut_off} of its trials, which are predicted from '
            "its last samples."
        )
        decoder.warnings.append(Notice("trials_cut_off", message))
    return scores, outputs, decoder.warnings


def _epochs(model: Model, recording: Recording, trials: list[Trial]) -> _Decoded:
    assert recording.epoching
    length, tmin = recording.epoching.n_samples, recording.epoching.tmin
    last = tmin + length / recording.sfreq
    warnings: list[Notice] = []
    if model.window[0] >= last or model.window[1] <= tmin:
        raise BciguiError(
            f"This model decodes {model.window[0]:g} to {model.window[1]:g} s, but the epochs of "
            f'"{recording.name}" run from {tmin:g} to {last:g} s. Train on epochs of this kind.'
        )
    scores, outputs = [], []
    for trial in trials:
        decoder = Decoder(
            model, recording.names, recording.sfreq, source=recording.name, epoch=True
        )
        stop = int(np.clip(decoder.samples_for_trial(-tmin * recording.sfreq), 1, length))
        decoder.push(recording.data[:, trial.sample : trial.sample + stop])
        scores.append(decoder.trial_scores())
        outputs.append(Output(trial.sample + stop - 1, scores[-1]))
        warnings = decoder.warnings
    return scores, outputs, warnings
