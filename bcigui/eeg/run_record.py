"""What a run was, and how it went. `storage` writes it beside the recording, and reads it back."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from bcigui.eeg.events import Trial

_NOT_A_PERSON = {"simulator": "simulated", "replay": "replayed"}
# A key of `details`: the warning, if the check after a feedback run found muscle in that very run.
MUSCLE_FOUND = "muscle_found"


class ElectrodeFailure(NamedTuple):
    channel: str
    fault: str
    time: float  # s into the recording


class TimedNote(NamedTuple):
    time: float  # s into the recording
    text: str


class Measure(NamedTuple):
    """One figure of one trial, in a task that has no hits."""

    name: str
    value: float
    chance: float  # the mean of the figures that chance gives
    p: float  # the share of those that are at least as good


@dataclass(frozen=True)
class RunRecord:
    """The one record of a run. Another program's recording has an empty one, which is false.

    The fields' names are keys of the run's sidecar. A run that went on in a new file after a
    failure has a record for each file.
    """

    # What was done.
    kind: str = ""  # calibration, feedback, rest, practice, listening or recording
    paradigm: str = ""
    protocol: Mapping[str, Any] | None = None
    seed: int | None = None
    run_index: int | None = None
    classes: tuple[str, ...] = ()
    plan_step: int | None = None  # counted from 1, if it was a step of the session's plan
    # If a plug-in declares the task: its `identity`, and `pooled_by` for the study's table.
    task_plugin: Mapping[str, Any] | None = None
    continues: str = ""  # the name of the file with the run's earlier part

    # With whom, and with what.
    subject: str = ""
    study: str = ""
    reference: str = ""
    ground: str = ""
    language: str = ""  # the code of the stage's; `protocol` has the words that were shown
    source: str = ""
    source_kind: str = ""  # simulator, replay, lsl or brainflow: what made the samples
    microvolts_per_value: float | None = None
    latency_offset: float | None = None  # s
    version: str = ""  # of bcigui
    started: str = ""  # in ISO 8601

    # What drove the feedback, as the run began.
    model: str = ""
    model_id: str = ""
    model_title: str = ""  # with its subject and session, where those are others
    trained_on: str = ""  # the paradigm of the model's calibration
    decoder_plugin: Mapping[str, Any] | None = None  # its `identity`, if a lab's classifier decoded
    score_stream: str = ""  # the LSL stream, if another program decoded
    learner: str = ""
    tuning: Mapping[str, Any] | None = None  # gain, bias and smoothing

    # Under a study's design. While that is blind, what could tell the group is only in `sealed`.
    feedback: str = ""  # real, sham or none
    scored: tuple[float, ...] = ()  # the time after each cue in which its own outputs count
    shown: tuple[Trial, ...] = ()  # the trials as the stage showed them; `trials` are the subject's
    yoking: Mapping[str, Any] | None = None  # of sham: its `donor`, and which of its `trials`
    sealed: str = ""
    departure: str = ""  # why the experimenter departed from the design

    # How it went.
    completed: bool = False  # it ran to its planned end, so nobody chose the moment
    deviations: tuple[str, ...] = ()  # codes; `analysis.skill.wording.DEVIATIONS` lists them
    n_trials: int | None = None  # that ran to their end; None until the run is over
    n_void: int | None = None
    trials: tuple[Trial, ...] = ()  # of scored feedback, void ones included
    measures: tuple[Measure, ...] = ()  # of feedback that is scored by figures
    bits_per_minute: float | None = None
    electrode_failures: tuple[ElectrodeFailure, ...] = ()
    timed_notes: tuple[TimedNote, ...] = ()
    text: str | None = None  # what was said; a menu's commands stand one on each line
    characters_per_minute: float | None = None  # in copying, only the right ones
    n_errors: int | None = None  # wrong choices in copying, corrected or not
    note: str = ""
    details: Mapping[str, Any] = field(default_factory=dict)  # the task's own, such as `pace`

    def __bool__(self) -> bool:
        return bool(self.kind or self.paradigm or self.started)

    @property
    def origin(self) -> str:
        return origin_of(self.source_kind)

    @property
    def source_title(self) -> str:
        return f"Replay of {self.source}" if self.origin == "replayed" else self.source

    @property
    def decoder(self) -> str:
        """Whose decoder drove it; "" for one of ours."""
        if plugin := self.decoder_plugin:
            return f"{plugin['name']} {plugin['version']}".strip()
        return self.score_stream and f"LSL {self.score_stream}"

    @property
    def local_start(self) -> datetime.datetime | None:
        return datetime.datetime.fromisoformat(self.started).astimezone() if self.started else None

    @property
    def kind_of_feedback(self) -> str:
        """real, sham or none; "" while that is hidden, and for a run that no model drove."""
        return self.feedback or ("real" if self.kind == "feedback" and not self.scored else "")

    @property
    def limb(self) -> str:
        """Whose attempts were to be detected against rest; "" in any other task."""
        limb = self.details.get("limb")
        return str(limb) if limb in self.classes else ""

    @property
    def has_trials(self) -> bool:
        return self.kind in ("calibration", "feedback")

    @property
    def excluded(self) -> bool:
        """Whether the experimenter has unticked it."""
        return "excluded" in self.deviations

    @property
    def is_set_aside(self) -> bool:
        """Whether it is unticked, or only a copy of another run."""
        return self.excluded or "copy" in self.deviations

    @property
    def is_cut_short(self) -> bool:
        return not {"aborted", "interrupted", "stopped"}.isdisjoint(self.deviations)

    @property
    def broken_off(self) -> list[Trial]:
        """The feedback trials that a pause, a stop or a silent amplifier left unscored."""
        return [trial for trial in self.trials or self.shown if trial.void == "interrupted"]

    def deviating(self, *codes: str) -> "RunRecord":
        """Return the record with these further deviations."""
        return replace(self, deviations=tuple(dict.fromkeys([*self.deviations, *codes])))


def origin_of(source_kind: str) -> str:
    """Return "simulated", "replayed", or "" for a person under the cap."""
    return _NOT_A_PERSON.get(source_kind, "")
