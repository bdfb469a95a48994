"""Applies a model to several recordings in turn, for `bcigui apply` and the Python API."""

from collections.abc import Mapping
from dataclasses import replace

from bcigui.decoding.model import Model
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError, Notice, listing
from bcigui.training.applying import Applied, apply_model
from bcigui.training.data.labelling import assumed_classes, automatic_classes, respelled
from bcigui.training.data.repeats import seen_in_training
from bcigui.training.starter import STARTER


class Series:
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
        self.repeats: list[Notice] = []  # about EEG that the model had already been trained on

    @property
    def has_learned(self) -> bool:
        return _n_learned(self.model) > _n_learned(self._first)

    def apply(self, recording: Recording) -> Applied:
        model = self.model if self._adapt or self._learn else self._first
        if self._events:
            events = respelled(self._events, recording.event_counts(), f'"{recording.name}"')
            model = replace(model, events=events)
        repeats = seen_in_training(model, recording)
        applied = apply_model(model, recording, self._adapt, self._learn)
        self.model = _after(model, applied.model, recording, is_repeat=bool(repeats))
        self.repeats += repeats
        warnings = [*applied.warnings, *repeats, *self._assumptions(model, recording)]
        return replace(applied, warnings=warnings, model=self.model)

    def _assumptions(self, model: Model, recording: Recording) -> list[Notice]:
        """A starter has never been told what bare numbers in this lab's files mean."""
        if model.method != STARTER or self._events or "S  1" not in model.events:
            return []
        known = automatic_classes(recording)
        return assumed_classes({k: name for k, name in known.items() if name in model.classes})


def _n_learned(model: Model) -> int:
    return model.learning.n_learned if model.learning else 0


def _after(before: Model, after: Model, recording: Recording, is_repeat: bool) -> Model:
    """Note what a model has learned from. Hits on EEG that it knew already do not count."""
    if not after.learning or _n_learned(after) == _n_learned(before):
        return after
    from bcigui.training.learned import taught_on  # loads all of training

    if is_repeat:
        confusion = before.learning.confusion if before.learning else None
        after = replace(after, learning=replace(after.learning, confusion=confusion))
    return taught_on(after, recording)
