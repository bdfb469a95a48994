"""Lists a session's runs and models, and describes a recording without keeping its samples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bcigui.eeg.events import BY_NAME
from bcigui.eeg.marks import Marks
from bcigui.errors import BciguiError, Notice, listing
from bcigui.session.recording_file import RecordingFile, marks_of
from bcigui.session.study.table import RunRow, origin_of, read_runs
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.bids.runs import read_run
from bcigui.storage.bids.sessions import list_models
from bcigui.storage.model_file import read_summary
from bcigui.training.data.labelling import automatic_classes, own_classes


@dataclass(frozen=True)
class FileEntry:
    """A recording without its samples."""

    file: RecordingFile
    events: Mapping[str, int] = field(default_factory=dict)  # label → count
    classes: Mapping[str, str] = field(default_factory=dict)  # label → class, where it is known
    duration: float = 0.0  # s
    run: Mapping[str, Any] = field(default_factory=dict)  # empty unless bcigui recorded the file
    marks: Marks = field(default_factory=Marks)  # what the user has marked bad
    warnings: tuple[Notice, ...] = ()
    cue_source: str = ""  # the column that gave the cues, if one did
    cue_choices: tuple[str, ...] = ()  # the columns that could
    problem: str = ""  # why it cannot be read
    row: RunRow | None = None  # of a run in a session's folder
    has_eog: bool = True
    n_pauses: int = 0  # stretches of 0 between the labels of a column

    @property
    def path(self) -> Path:
        return self.file.path

    @property
    def title(self) -> str:
        """Such as `imagery, run 01` for a run that bcigui recorded; otherwise the file's name."""
        if self.cue_source == BY_NAME[1]:
            return f"{self.path.parent.name}/{self.path.name}"
        if "_task-" not in self.path.name or not self.run:
            return self.path.name
        return self.path.stem.partition("_task-")[2].removesuffix("_eeg").replace("_run-", ", run ")

    @property
    def kind(self) -> str:
        """Calibration, feedback or listening; empty unless bcigui recorded the file."""
        return str(self.run.get("kind", ""))

    @property
    def paradigm(self) -> str:
        """The run's own paradigm or, for a feedback run, the one that its model was trained on."""
        return str(self.run.get("trained_on") or self.run.get("paradigm", ""))

    @property
    def origin(self) -> str:
        return origin_of(str(self.run.get("source_kind", "")))

    @property
    def excluded(self) -> bool:
        return bool(self.run.get("excluded"))

    @property
    def n_trials(self) -> int:
        if self.row and self.row.result:
            return self.row.result.n_trials
        return sum(self.events.get(label, 0) for label in self.classes)

    @property
    def marked(self) -> str:
        """What is marked bad, such as "2 stretches and C3"."""
        n = len(self.marks.stretches)
        stretches = [f"{n} stretch" if n == 1 else f"{n} stretches"] if n else []
        return listing([*stretches, *self.marks.channels])


@dataclass(frozen=True)
class ModelEntry:
    path: Path
    summary: Mapping[str, Any] = field(default_factory=dict)
    problem: str = ""


@dataclass(frozen=True)
class Overview:
    runs: tuple[FileEntry, ...] = ()
    models: tuple[ModelEntry, ...] = ()

    @property
    def rows(self) -> list[RunRow]:
        return [run.row for run in self.runs if run.row]

    def finished_runs(self, paradigm: str, classes: Sequence[str]) -> int:
        """Count the complete runs of this paradigm and these classes that no model drove."""
        return sum(
            run.kind not in ("feedback", "listening")
            and run.paradigm == paradigm
            and set(run.run.get("classes") or run.run.get("trials_per_class", ())) == set(classes)
            and not (run.excluded or run.run.get("aborted") or run.run.get("interrupted"))
            for run in self.runs
        )

    def calibration(self) -> list[FileEntry]:
        """Return the runs to train on unless the user says otherwise.

        Those are the latest paradigm's, and of the latest kind of source: a person's EEG is never
        pooled with the simulator's.
        """
        runs = [r for r in self.runs if r.kind == "calibration" and r.n_trials and not r.excluded]
        return [r for r in runs if (r.paradigm, r.origin) == (runs[-1].paradigm, runs[-1].origin)]


def read_overview(session: SessionPath) -> Overview:
    return Overview(
        tuple(map(_own_run, read_runs(session))), tuple(map(_model, list_models(session)))
    )


def describe_file(file: RecordingFile) -> FileEntry:
    """Read a recording of any format, and keep all but its samples."""
    recording = file.read()
    return FileEntry(
        file,
        recording.event_counts(),
        automatic_classes(recording),
        recording.n_samples / recording.sfreq,
        recording.run,
        marks_of(file.path),
        recording.warnings,
        recording.cue_source,
        recording.cue_choices,
        has_eog=any(channel.type == "eog" for channel in recording.channels),
        n_pauses=len(recording.pauses),
    )


def _own_run(row: RunRow) -> FileEntry:
    file = RecordingFile(row.path)
    if row.problem:
        return FileEntry(file, problem=row.problem, row=row)
    try:
        run = read_run(row.path)
        if "paradigm" not in run:
            return replace(describe_file(file), row=row)
    except BciguiError as error:
        return FileEntry(file, problem=str(error), row=row)
    events, marks = run["events"], marks_of(row.path)
    classes = own_classes(run, events)
    return FileEntry(
        file, events, classes, run["duration"], run, marks, row=row, has_eog=run["has_eog"]
    )


def _model(path: Path) -> ModelEntry:
    try:
        return ModelEntry(path, read_summary(path))
    except BciguiError as error:
        return ModelEntry(path, problem=str(error))
