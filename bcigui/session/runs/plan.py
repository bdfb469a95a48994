"""Everything about a run that is decided before it starts."""

import math
import secrets
from dataclasses import dataclass, field, replace
from typing import Any

from bcigui.eeg.events import known_classes, label_key
from bcigui.eeg.run_record import RunRecord
from bcigui.paradigms.calibration.imagery import ImageryProtocol
from bcigui.paradigms.catalogue import paradigm_of
from bcigui.paradigms.description import ModelInfo, Paradigm
from bcigui.paradigms.feedback.listening import Listening
from bcigui.paradigms.feedback.steering import Tuning
from bcigui.paradigms.language import Language
from bcigui.paradigms.machine import Machine
from bcigui.paradigms.protocol import Protocol
from bcigui.plugin_host import registry
from bcigui.session.amplifier.setup import AmplifierSetup
from bcigui.session.runs.condition import Condition
from bcigui.session.study.subject import ModelInUse
from bcigui.sources.source import SourceInfo
from bcigui.storage.protocol_file import to_mapping

_LONGEST_ROW = {2: 5, 3: 4, 4: 3}  # by the number of classes
_MOST_SEEDS = 300  # then the best will do, as in a run of many hundred trials


@dataclass(frozen=True, eq=False)
class RunPlan:
    """A calibration run or, with a model, a feedback run."""

    protocol: Protocol
    seed: int
    run_index: int = 0
    model: ModelInUse | None = None
    # What the task is told of the model. Without a model, the run listens for such a starter.
    info: ModelInfo | None = None
    learner: str = ""
    tuning: Tuning = field(default_factory=Tuning)
    real_time: bool = True
    condition: Condition | None = None  # of feedback under a design
    language: Language = field(default_factory=Language)  # the protocol is in it already
    as_given: Protocol | None = None  # before it was translated, and its files were found
    record: RunRecord = field(default_factory=RunRecord)  # what the session says of the run

    @property
    def paradigm(self) -> Paradigm:
        return paradigm_of(self.protocol)

    @property
    def kind(self) -> str:
        return "feedback" if self.model else "listening" if self.info else self.paradigm.kind

    @property
    def is_step(self) -> bool:
        """Whether the session's plan asks for this run."""
        return self.record.plan_step is not None

    @property
    def task(self) -> str:
        """The task's name in the files' names."""
        if self.kind == "listening":
            return "listening"
        name = self.paradigm.name.replace("-", "")
        return f"{name}feedback" if self.model and self.paradigm.calibration else name

    def machine(self) -> Machine[Any]:
        machine = self.paradigm.machine(self.protocol, self.seed, self.run_index, self.info)
        return Listening(machine) if self.kind == "listening" else machine

    def with_few_repeats(self) -> "RunPlan":
        """Draw seeds until one gives no long row of a class. So a seed gives what it always has.

        Under this limit, knowing the rule helps a guesser by less than two points.
        """
        plan, tried = self, dict[int, int]()
        while getattr(self.protocol, "limit_repeats", False) and len(tried) < _MOST_SEEDS:
            machine = replace(plan, protocol=_without_files(plan.protocol)).machine()
            if machine.longest_row <= _LONGEST_ROW.get(len(machine.classes), math.inf):
                return plan
            tried[plan.seed] = machine.longest_row
            plan = replace(plan, seed=new_seed())
        return replace(plan, seed=min(tried, key=tried.__getitem__, default=plan.seed))

    def option_as_given(self, shown: str) -> str:
        """Return a menu's option as the lab wrote it, which is the same for every subject."""
        options = (getattr(each, "commands", ()) for each in (self.protocol, self.as_given))
        return str(dict(zip(*options, strict=False)).get(shown, shown))

    def cued_class(self, label: str) -> str:
        """Return the class that one of the source's markers cues, if any."""
        events = self.model.model.events if self.model else {}
        by_key = {label_key(each): name for each, name in events.items()}
        return by_key.get(label_key(label)) or known_classes([label]).get(label, "")

    def first_record(self, source: SourceInfo, setup: AmplifierSetup) -> RunRecord:
        """Return the run's record, as far as the plan and the source give it."""
        folder = {"pictures": given} if (given := getattr(self.as_given, "pictures", "")) else {}
        record = replace(
            with_source(self.record, source),
            kind=self.kind,
            paradigm=self.paradigm.name,
            protocol=to_mapping(self.protocol) | folder,
            language=self.language.code,
            task_plugin=self._task_plugin(),
            seed=self.seed,
            run_index=self.run_index,
            latency_offset=setup.latency / 1000,
        )
        if not self.model:
            return record
        model = self.model.model
        record = replace(record, model=self.model.name, trained_on=model.paradigm)
        if model.score_stream:
            record = replace(record, score_stream=model.score_stream).deviating("outside_scores")
        elif model.classifier:
            record = replace(record, decoder_plugin=dict(model.classifier.plugin))
        return record.deviating(*model.artifacts)

    def _task_plugin(self) -> dict[str, Any] | None:
        plugin = self.protocol.lab_paradigm and registry.find(self.paradigm.name, "task")
        return plugin.identity | {"pooled_by": self.paradigm.pooled_by} if plugin else None


def new_seed() -> int:
    return secrets.randbelow(2**31)


def preview(protocol: Protocol) -> Machine[Any]:
    """Return a calibration's machine for its figures alone. It reads no file."""
    return RunPlan(_without_files(protocol), 0).machine()


def _without_files(protocol: Protocol) -> Protocol:
    return replace(protocol, pictures="") if isinstance(protocol, ImageryProtocol) else protocol


def with_source(record: RunRecord, source: SourceInfo) -> RunRecord:
    return replace(
        record,
        source=source.name,
        source_kind=source.made_by,
        microvolts_per_value=source.microvolts_per_value,
    )
