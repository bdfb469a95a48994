"""Tests a model on recordings as `bcigui apply` does, and judges what comes of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from bcigui.analysis.skill.assessment import (
    DOUBTS,
    FEWEST_TRIALS,
    Assessment,
    assess,
    feedback_scheme,
)
from bcigui.analysis.skill.order import Order
from bcigui.analysis.skill.wording import classes_in_blocks
from bcigui.decoding.history import FittedRun, History
from bcigui.decoding.model import Model
from bcigui.eeg.events import Trial
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError, Notice, listing, said_once
from bcigui.session.files.recording_file import RecordingFile
from bcigui.session.models.trainer import Send
from bcigui.training.applier import ModelApplier
from bcigui.training.applying import events_for
from bcigui.training.data.labelling import find_trials
from bcigui.training.data.reducing import reduce_file
from bcigui.training.history import fitted_run, seen_in_training
from bcigui.training.settings import TrainingSettings

_DOUBTS = (*DOUBTS, "other_subject", "events_in_cycle", "duplicate_data")


class Tested(NamedTuple):
    files: list[Assessment | None]
    total: Assessment | None
    events: list[str]  # those that were taken for trials, such as "T1 → left"


class _Part(NamedTuple):
    trials: list[Trial]  # those that have a class
    warnings: list[Notice]
    is_cut_short: bool = False


@dataclass(frozen=True)
class ApplyRequest:
    """For the training process. Nothing is written, and only a copy of the model adapts."""

    model: Model
    files: tuple[RecordingFile, ...]
    classes: Mapping[str, str] | None  # event label → class; None takes the model's own
    trial_start: str = ""
    adapt: bool = False

    def run(self, send: Send, store: object = None) -> tuple[Tested, list[Notice]]:
        from bcigui.training.learned import muscle_in_use  # loads all of training

        model, warnings = self._with_classes()
        applier = ModelApplier(model, None, self.adapt, False, self.trial_start)
        parts, earlier, events = list[_Part](), list[FittedRun](), set[str]()
        short, short_trials = list[Recording](), list[Trial]()  # too few for a check of their own
        for index, file in enumerate(self.files):
            send("progress", index / len(self.files), file.path.name)
            recording = file.read()
            applied, started = applier.apply(recording), applier.started(recording, model)[0]
            trials = [trial for trial in applied.predictions if trial.label]
            if 0 < len(trials) < FEWEST_TRIALS:
                short.append(started)
                short_trials += trials
            trials += [t for t in recording.run.broken_off if t.label in model.classes]
            notices = applied.warnings + _repeats(model, started, earlier)
            if cues := find_trials(started, events_for(model, started)):
                earlier.append(
                    fitted_run(reduce_file(started, TrainingSettings()), cues, model.window)
                )
                events |= {f"{cue.label} → {cue.class_name}" for cue in cues}
            parts.append(_Part(trials, notices, recording.run.is_cut_short))
        warnings += applier.order_warnings()
        if short:
            warnings += muscle_in_use(model, short, short_trials, "the short files together")
        files = [self._assess([part]) for part in parts]
        total = self._assess([*parts, _Part([], warnings)], applier.order)
        warnings += [notice for part in parts for notice in part.warnings]
        for score in filter(None, [total, *files]):
            warnings += classes_in_blocks(score.giveaway)
        warnings = sorted(said_once(warnings), key=lambda notice: notice.code not in _DOUBTS)
        return Tested(files, total, sorted(events)), warnings

    def _with_classes(self) -> tuple[Model, list[Notice]]:
        """Return the model with the given events, and a warning of classes that it lacks."""
        given, known = self.classes or {}, self.model.classes
        events = {label: name for label, name in given.items() if name in known}
        unknown = listing(dict.fromkeys(name for name in given.values() if name not in known))
        lack = f"The model has no class {unknown}. Its classes are {listing(known)}."
        if unknown and not events:
            raise BciguiError(f"{lack} Give those to the events in the Training tab's table.")
        left_out = Notice("class_unknown", f"{lack} Trials of other classes are left out.")
        return replace(self.model, events=events or self.model.events), [left_out] * bool(unknown)

    def _assess(self, parts: Sequence[_Part], order: Order | None = None) -> Assessment | None:
        trials = [trial for part in parts for trial in part.trials]
        scheme = feedback_scheme(not any(part.is_cut_short for part in parts))
        score = assess(trials, self.model.classes, scheme, order=order)
        codes = {*self.model.artifacts, *(n.code for part in parts for n in part.warnings)}
        return score and replace(score, doubts=tuple(code for code in _DOUBTS if code in codes))


def _repeats(model: Model, recording: Recording, earlier: list[FittedRun]) -> list[Notice]:
    """Warn if the recording holds the EEG of an `earlier` one."""
    is_copy = seen_in_training(replace(model, history=History(runs=tuple(earlier))), recording)
    message = (
        f'"{recording.name}" holds the same EEG as another of these files, so its trials count '
        "twice. Untick the copy."
    )
    return [Notice("duplicate_data", message)] if is_copy else []
