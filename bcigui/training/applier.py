"""Applies a model to several recordings in turn, for `bcigui apply`, the window and the API."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from bcigui.analysis.evidence import Evidence
from bcigui.analysis.skill.assessment import FEWEST_TRIALS
from bcigui.analysis.skill.order import Order, examine_order
from bcigui.analysis.skill.wording import classes_in_blocks
from bcigui.decoding.model import Model
from bcigui.eeg.events import UNLABELLED, Trial
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError, Notice, listing
from bcigui.training.applying import Applied, apply_model, events_for
from bcigui.training.data.account import in_cycle, may_be_phases
from bcigui.training.data.labelling import (
    assumed_classes,
    automatic_classes,
    is_a_cue,
    is_own,
    label_counts,
    respelled,
    start_events,
    with_cues_at,
)
from bcigui.training.history import Owner, other_subject, seen_in_training
from bcigui.training.starter import STARTER


class ModelApplier:
    """With `adapt` or `learn`, each recording gets the model as the one before left it."""

    def __init__(
        self,
        model: Model,
        events: Mapping[str, str] | None,
        adapt: bool,
        learn: bool,
        trial_start: str = "",
    ) -> None:
        """`events` maps event labels to classes. It and `trial_start` replace the model's own."""
        self._start = trial_start or str(model.history.settings.get("trial_start", ""))
        if unknown := [name for name in (events or {}).values() if name not in model.classes]:
            raise BciguiError(
                f"The model has no class {listing(unknown)}. Its classes are "
                f"{listing(model.classes)}."
            )
        self._first = self.model = model
        self._events, self._adapt, self._learn = events, adapt, learn
        # Of the trials that it has learned from: those of the latest person, and new to it.
        self._learned: list[list[Trial]] = []
        self._broken_off: list[Trial] = []
        self._doubts: list[Notice] = []
        self._applied: list[list[Trial]] = []  # of all trials

    @property
    def has_learned(self) -> bool:
        return self.model.n_learned > self._first.n_learned

    @property
    def order(self) -> Order | None:
        """What the order of all trials so far gives away."""
        return self._order(self._applied)

    def apply(self, recording: Recording) -> Applied:
        model = self.model if self._adapt or self._learn else self._first
        if self._events:
            events, present = dict(self._events), label_counts(recording)
            if len(recording.event_counts()) > 1 or not present:  # one trial has only one class
                events = respelled(events, present, f'"{recording.name}"')
            model = replace(model, events=events)
        recording, about_cues = self.started(recording, model)
        repeats, stranger = (
            seen_in_training(model, recording),
            other_subject(model, recording.person),
        )
        applied = apply_model(model, recording, self._adapt, self._learn)
        self.model = applied.model
        self._applied.append([trial for trial in applied.predictions if trial.label])
        muscle = self._muscle(model, recording, self._applied[-1])
        if applied.model.n_learned > model.n_learned:
            from bcigui.training.learned import taught  # loads all of training

            self.model = taught(model, applied.model, recording, Owner())
            self._learned = [] if stranger else self._learned
            self._learned += [] if repeats else self._applied[-1:]
            self._broken_off += recording.run.broken_off
            self._doubts += [*repeats, *muscle]
        warnings = [*applied.warnings, *repeats, *stranger, *self._assumptions(model, recording)]
        warnings += about_cues
        warnings += muscle or _own_muscle_warning(model)
        return replace(applied, warnings=warnings, model=self.model)

    def learned_model(self, recordings: Iterable[Recording]) -> tuple[Model, Evidence]:
        """Return the model as it ended with its evidence, given the same `recordings` again."""
        from bcigui.training.learned import assessed, checked

        trials = [trial for run in self._learned for trial in run]
        trials += [trial for trial in self._broken_off if trial.label in self.model.classes]
        order = self._order(self._learned)
        person = self.model.history.person
        own = (each for each in recordings if not (person and person.differs_from(each.person)))
        started = (self.started(each, self.model)[0] for each in own)
        return checked(assessed(self.model, trials, self._doubts, order), started)

    def started(self, recording: Recording, model: Model) -> tuple[Recording, list[Notice]]:
        """Return the recording with its trials' starts, and a warning if those are in doubt."""
        events, start = events_for(model, recording), self._start
        if not start or is_own(recording) or recording.epoching:
            return recording, in_cycle([recording], events, "", is_guess=False)
        answered = tuple(w for w in recording.warnings if w.code != "events_in_cycle")
        recording, notices = replace(recording, warnings=answered), []
        if not is_a_cue(start, recording, events):
            notices = in_cycle([recording], events, start, is_guess=False)
            if (started := with_cues_at(start, recording, events)) is not recording:
                return started, notices
        elif may_be_phases([recording], events, ""):  # the file of its labels has not been given
            cues = (replace(e, label=UNLABELLED) for e in start_events(start, recording))
            bad = (event for event in recording.events if event.label.startswith("BAD"))
            in_order = sorted((*cues, *bad), key=lambda event: event.sample)
            return replace(recording, events=tuple(in_order)), []
        message = (
            f'The trials start at "{start}", but no such event follows the cues of '
            f'"{recording.name}". They are taken as they are. If the task begins elsewhere, give '
            "--trial-start."
        )
        return recording, [*notices, Notice("cue_unknown", message)]

    def order_warnings(self) -> list[Notice]:
        """Return a warning if time or the file gives away the classes of all trials so far."""
        is_sorted_by_name = all(len(run) < 2 for run in self._applied) and not self._learn
        order = None if is_sorted_by_name else self.order
        return classes_in_blocks(order.giveaway) if order else []

    @staticmethod
    def _muscle(model: Model, recording: Recording, trials: list[Trial]) -> list[Notice]:
        if len(trials) < FEWEST_TRIALS:
            return []
        from bcigui.training.learned import muscle_in_use  # loads all of training

        return muscle_in_use(model, [recording], trials, recording.name)

    def _order(self, runs: list[list[Trial]]) -> Order | None:
        labels = np.array([self.model.classes.index(each.label) for run in runs for each in run])
        files = np.repeat(np.arange(len(runs)), [len(run) for run in runs])
        return examine_order(labels, files) if len(labels) else None

    def _assumptions(self, model: Model, recording: Recording) -> list[Notice]:
        """A starter has never been told what bare numbers in this lab's files mean."""
        if model.method != STARTER or self._events or "S  1" not in model.events:
            return []
        known = automatic_classes(recording)
        return assumed_classes({k: name for k, name in known.items() if name in model.classes})


def _own_muscle_warning(model: Model) -> list[Notice]:
    return [
        replace(notice, message=f"The model has this warning. {notice.message}")
        for notice in model.warnings
        if notice.code == "muscle_activity"
    ]
