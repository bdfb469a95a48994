"""Everything about a run that is decided before it starts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bcigui.decoding.choosing.answers import KnownAnswers
from bcigui.decoding.live.decoder import STEP
from bcigui.decoding.model import Model
from bcigui.eeg.events import known_classes, label_key
from bcigui.paradigms.catalogue import CALIBRATIONS, PARADIGMS, paradigm_name
from bcigui.paradigms.choosing.asking import AskingProtocol
from bcigui.paradigms.feedback.listening import Listening
from bcigui.paradigms.feedback.steering import Feedback
from bcigui.paradigms.machine import Machine
from bcigui.paradigms.protocol import Protocol
from bcigui.session.amplifier_setup import AmplifierSetup
from bcigui.session.subject import ModelInUse
from bcigui.sources.source import SourceInfo
from bcigui.storage.protocol_file import to_mapping


@dataclass(frozen=True, eq=False)
class RunPlan:
    """A calibration run or, with a model, a feedback run."""

    protocol: Protocol
    seed: int
    run_index: int = 0
    model: ModelInUse | None = None
    learner: str = "keep"
    real_time: bool = True
    cued: KnownAnswers | None = None  # the subject's answers in earlier feedback with this model
    own_words: tuple[str, ...] = ()
    listens_for: tuple[str, ...] = ()  # the classes of a starter model, if the run collects its EEG
    about: Mapping[str, Any] = field(default_factory=dict)  # whose it is; stored with the recording

    @property
    def paradigm(self) -> str:
        return paradigm_name(self.protocol)

    @property
    def kind(self) -> str:
        return "listening" if self.listens_for else "feedback" if self.model else self.protocol.kind

    @property
    def task(self) -> str:
        """The task's name in the files' names."""
        if self.listens_for:
            return "listening"
        name = self.paradigm.replace("-", "")
        return f"{name}feedback" if self.model and self.paradigm in CALIBRATIONS else name

    def machine(self) -> Machine[Any]:
        make = PARADIGMS[self.paradigm].machine
        if self.listens_for:
            return Listening(make(self.protocol, self.seed, 0, Feedback(self.listens_for)))
        model = self.model.model if self.model else None
        feedback = feedback_from(model, self.cued, self.own_words) if model else None
        return make(self.protocol, self.seed, self.run_index, feedback)

    def cued_class(self, label: str) -> str:
        """Return the class that one of the source's markers cues, if any."""
        events = (
            {label_key(k): name for k, name in self.model.model.events.items()}
            if self.model
            else {}
        )
        return events.get(label_key(label)) or known_classes([label]).get(label, "")

    def description(self, source: SourceInfo, setup: AmplifierSetup) -> dict[str, Any]:
        """Return what is stored with the recording."""
        about = {
            "paradigm": self.paradigm,
            "kind": self.kind,
            "protocol": to_mapping(self.protocol),
            "seed": self.seed,
            "run_index": self.run_index,
            **describe_source(source),
            "latency_offset": setup.latency / 1000,
            **self.about,
        }
        if self.model:
            about |= {
                "model": self.model.name,
                "trained_on": self.model.model.paradigm,
            }
        if self.model and isinstance(self.protocol, AskingProtocol):  # a replay needs these
            about |= {"cued": self.cued and self.cued.as_record(), "own_words": self.own_words}
        return about


def feedback_from(
    model: Model, cued: KnownAnswers | None = None, own_words: tuple[str, ...] = ()
) -> Feedback:
    lead = max(0.0, -model.window[1])
    return Feedback(model.classes, lead, model.paradigm, STEP, model.answers, cued, own_words)


def describe_source(source: SourceInfo) -> dict[str, Any]:
    return {
        "source": source.name,
        "source_kind": source.kind,
        "microvolts_per_value": source.microvolts_per_value,
    }
