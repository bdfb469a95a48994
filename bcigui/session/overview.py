"""Lists a session's runs and models, and describes a recording without keeping its samples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bcigui.eeg.events import VOID
from bcigui.eeg.marks import Marks
from bcigui.errors import BciguiError, Notice, listing
from bcigui.session.recording_file import RecordingFile, marks_of
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.bids.runs import list_runs, read_run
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

    @property
    def path(self) -> Path:
        return self.file.path

    @property
    def title(self) -> str:
        """Such as `imagery, run 01` for a run that bcigui recorded; otherwise the file's name."""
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
    def excluded(self) -> bool:
        return bool(self.run.get("excluded"))

    @property
    def n_trials(self) -> int:
        counted = sum(self.events.get(label, 0) for label in self.classes)
        return int(self.run.get("n_trials", counted))

    @property
    def n_void(self) -> int:
        """How many trials were broken off, and so count neither for results nor for training."""
        return int(self.run.get("n_void", self.events.get(VOID, 0)))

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

    def finished_runs(self, paradigm: str, classes: Sequence[str]) -> int:
        """Count the complete calibration runs of this paradigm and these classes."""
        return sum(
            run.kind == "calibration"
            and run.paradigm == paradigm
            and set(run.run.get("trials_per_class", ())) == set(classes)
            and not (run.excluded or run.run.get("aborted") or run.run.get("interrupted"))
            for run in self.runs
        )

    def all_results(self) -> list[tuple[str, Mapping[str, Any]]]:
        return [(r.path.name, r.run) for r in self.runs]

    def feedback_results(self) -> list[tuple[str, Mapping[str, Any]]]:
        return [(r.path.name, r.run) for r in self.runs if r.kind == "feedback" and not r.excluded]


def read_overview(session: SessionPath) -> Overview:
    return Overview(
        tuple(map(_own_run, list_runs(session))),
        # An empty file only reserves the name of a model that is being saved.
        tuple(_model(path) for path in list_models(session) if path.stat().st_size),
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
    )


def _own_run(path: Path) -> FileEntry:
    file = RecordingFile(path.absolute())
    try:
        run = read_run(path)
        if "paradigm" not in run:
            return describe_file(file)
    except BciguiError as error:
        return FileEntry(file, problem=str(error))
    classes = own_classes(run, run["events"])
    return FileEntry(file, run["events"], classes, run["duration"], run, marks_of(path))


def _model(path: Path) -> ModelEntry:
    try:
        return ModelEntry(path, read_summary(path))
    except BciguiError as error:
        return ModelEntry(path, problem=str(error))


def overview_of(files: Sequence[Path]) -> Overview:
    """Return what the sidecars say of those `files` that bcigui recorded."""
    return Overview(tuple(FileEntry(RecordingFile(path), run=read_run(path)) for path in files))
