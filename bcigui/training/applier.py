"""Applies a model to several recordings in turn, for `bcigui apply` and the Python API."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from bcigui.analysis.evidence import Evidence
from bcigui.analysis.skill.order import Order, examine_order
from bcigui.analysis.skill.wording import classes_in_blocks
from bcigui.decoding.model import Model
from bcigui.eeg.events import Trial
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError, Notice, listing
from bcigui.training.applying import Applied, apply_model
from bcigui.training.data.labelling import (
    assumed_classes,
    automatic_classes,
    label_counts,
    respelled,
)
from bcigui.training.history import Owner, other_subject, seen_in_training
from bcigui.training.starter import STARTER


class ModelApplier:
    """With `adapt` or `learn`, each recording gets the model as the one before left it."""

    def __init__(
        self, model: Model, events: Mapping[str, str] | None, adapt: bool, learn: bool
    ) -> None:
        """`events` maps event labels to classes, in place of the model's own mapping."""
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

    def apply(self, recording: Recording) -> Applied:
        model = self.model if self._adapt or self._learn else self._first
        if self._events:
            events, present = dict(self._events), label_counts(recording)
            if len(recording.event_counts()) > 1 or not present:  # one trial has only one class
                events = respelled(events, present, f'"{recording.name}"')
            model = replace(model, events=events)
        repeats, stranger = (
            seen_in_training(model, recording),
            other_subject(model, recording.person),
        )
        applied = apply_model(model, recording, self._adapt, self._learn)
        self.model = applied.model
        self._applied.append([trial for trial in applied.predictions if trial.label])
        if applied.model.n_learned > model.n_learned:
            from bcigui.training.learned import taught  # loads all of training

            self.model = taught(model, applied.model, recording, Owner())
            self._learned = [] if stranger else self._learned
            self._learned += [] if repeats else self._applied[-1:]
            self._broken_off += recording.run.broken_off
            self._doubts += repeats
        warnings = [*applied.warnings, *repeats, *stranger, *self._assumptions(model, recording)]
        return replace(applied, warnings=warnings, model=self.model)

    def learned_model(self, recordings: Iterable[Recording]) -> tuple[Model, Evidence]:
        """Return the model as it ended with its evidence, given the same `recordings` again."""
        from bcigui.training.learned import assessed, checked

        trials = [trial for run in self._learned for trial in run]
        trials += [trial for trial in self._broken_off if trial.label in self.model.classes]
        order = self._order(self._learned)
        person = self.model.history.person
        own = (each for each in recordings if not (person and person.differs_from(each.person)))
        return checked(assessed(self.model, trials, self._doubts, order), own)

    def order_warnings(self) -> list[Notice]:
        """Return a warning if time or the file gives away the classes of all trials so far."""
        is_sorted_by_name = all(len(run) < 2 for run in self._applied) and not self._learn
        order = None if is_sorted_by_name else self._order(self._applied)
        return classes_in_blocks(order.giveaway) if order else []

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
