"""A session plan: the steps that every subject goes through, in order."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bcigui.decoding.learning.learners import LEARNERS
from bcigui.errors import BciguiError, listing
from bcigui.paradigms.catalogue import paradigm_of
from bcigui.paradigms.protocol import Protocol
from bcigui.paradigms.questions import Questionnaire

MOST_RUNS = 100


@dataclass(frozen=True)
class RunStep:
    """Some runs of one protocol."""

    protocol: Protocol
    runs: int = 1
    learner: str = ""  # a key of `LEARNERS` makes the runs feedback

    def __post_init__(self) -> None:
        if self.learner and self.learner not in LEARNERS:
            raise BciguiError(f'The learner "{self.learner}" is not one of {listing(LEARNERS)}.')
        if type(self.runs) is not int or not 1 <= self.runs <= MOST_RUNS:
            raise BciguiError(f"A step has {self.runs!r} runs. Give it 1 to {MOST_RUNS}.")

    @property
    def kind(self) -> str:
        return "feedback" if self.learner else paradigm_of(self.protocol).kind

    @property
    def title(self) -> str:
        title = ", ".join(filter(None, [paradigm_of(self.protocol).title, self.protocol.variant]))
        return f"{title} ({LEARNERS[self.learner].title})" if self.learner else title

    @property
    def duration(self) -> float:
        """About how many seconds one of its runs takes."""
        return self.protocol.duration


@dataclass(frozen=True)
class TrainingStep:
    settings: Mapping[str, Any] = field(default_factory=dict)  # those that are not the defaults
    with_feedback: bool = False  # train again, on the model's own runs and today's feedback

    kind, runs = "training", 1
    duration = 30.0  # s, with a look at the verdict

    @property
    def title(self) -> str:
        return "Retrain with the feedback" if self.with_feedback else "Train"


@dataclass(frozen=True)
class FormStep:
    form: Questionnaire

    kind, runs = "form", 1

    @property
    def title(self) -> str:
        return self.form.title

    @property
    def duration(self) -> float:
        return 15.0 * len(self.form.questions)


Step = RunStep | TrainingStep | FormStep


@dataclass(frozen=True)
class SessionPlan:
    name: str
    steps: tuple[Step, ...]

    def __post_init__(self) -> None:
        if not self.name.strip():
            raise BciguiError("The plan has no name. Give it one.")
        if not self.steps:
            raise BciguiError("The plan has no step. Add one.")

    @property
    def walk(self) -> list[tuple[Step, int]]:
        """Each step as often as it has runs, with the index of the run."""
        return [(step, index) for step in self.steps for index in range(step.runs)]

    def time_from(self, place: int) -> float:
        """Return about how many seconds the `walk` takes from that place on."""
        return sum(step.duration for step, _ in self.walk[place:])
