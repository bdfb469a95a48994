"""Where a model came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bcigui.eeg.identity.fingerprint import Fingerprint
from bcigui.eeg.identity.person import Person
from bcigui.eeg.identity.ripples import Ripples
from bcigui.eeg.marks import Marks


@dataclass(frozen=True, eq=False)
class FittedRun:
    """A recording whose labelled trials have shaped a model."""

    name: str
    path: str = ""  # empty if it was no file, or if a model of an earlier release does not say
    read_with: Mapping[str, Any] = field(default_factory=dict)  # arguments of `read_recording`
    marks: Marks = field(default_factory=Marks)  # what was marked bad at the time
    person: Person | None = None
    source_kind: str = ""  # such as "simulator", if bcigui recorded it
    learned: bool = False  # whether the model learned from it trial by trial, after its training
    # By these its trials are recognised: in an exact copy, and in a processed one.
    fingerprint: Fingerprint | None = None
    ripples: Ripples | None = None


@dataclass(frozen=True, eq=False)
class History:
    """Whose a model is, and how it was made. `training.history` makes it."""

    person: Person | None = None  # None if neither the recordings nor the experimenter said
    session: str = ""  # the label of the session in which it was made, if in one
    source_kind: str = ""  # of its latest EEG, such as "simulator", if bcigui recorded that
    parent: str = ""  # the `id` of the model that it was before it last learned
    parent_person: Person | None = None
    runs: tuple[FittedRun, ...] = ()
    # With the runs, these repeat the training. `settings` is empty for a starter.
    settings: Mapping[str, Any] = field(default_factory=dict)
    events: Mapping[str, str] = field(default_factory=dict)  # label → class; empty if guessed
    dragged: tuple[str, ...] = ()  # the settings that were picked from figures of the same trials

    @property
    def files(self) -> list[str]:
        return [run.name for run in self.runs]

    @property
    def has_learned(self) -> bool:
        return any(run.learned for run in self.runs)
