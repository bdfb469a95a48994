"""What a session holds so far, and what a file offers for training."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bcigui.errors import BciguiError, Notice
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.bids.runs import list_runs, read_run
from bcigui.storage.bids.sessions import list_models
from bcigui.storage.model_file import read_summary
from bcigui.storage.reading import read_recording
from bcigui.training.data.labelling import automatic_classes, own_classes


@dataclass(frozen=True)
class FileEntry:
    """A recording without its samples."""

    path: Path
    events: Mapping[str, int] = field(default_factory=dict)  # label → count
    classes: Mapping[str, str] = field(default_factory=dict)  # label → class, where it is known
    duration: float = 0.0
    run: Mapping[str, Any] = field(default_factory=dict)  # empty for a foreign file
    warnings: tuple[Notice, ...] = ()
    channel_table: Path | None = None
    problem: str = ""  # why it cannot be read

    @property
    def title(self) -> str:
        """`imagery, run 01` for a run of ours, and else the file's name."""
        if "_task-" not in self.path.name or not self.run:
            return self.path.name
        return self.path.stem.partition("_task-")[2].removesuffix("_eeg").replace("_run-", ", run ")

    @property
    def kind(self) -> str:
        return str(self.run.get("kind", ""))

    @property
    def paradigm(self) -> str:
        """The calibration paradigm that this run belongs with."""
        return str(self.run.get("trained_on") or self.run.get("paradigm", ""))

    @property
    def excluded(self) -> bool:
        return bool(self.run.get("excluded"))

    @property
    def n_trials(self) -> int:
        counted = sum(self.events.get(label, 0) for label in self.classes)
        return int(self.run.get("n_trials", counted))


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
        """Return how many calibration runs count towards a block with these classes."""
        return sum(
            run.kind == "calibration"
            and run.paradigm == paradigm
            and set(run.run.get("trials_per_class", ())) == set(classes)
            and not (run.excluded or run.run.get("aborted") or run.run.get("interrupted"))
            for run in self.runs
        )

    def feedback_results(self) -> list[tuple[str, Mapping[str, Any]]]:
        return [(r.path.name, r.run) for r in self.runs if r.kind == "feedback" and not r.excluded]


def read_overview(place: SessionPath) -> Overview:
    return Overview(
        tuple(map(_own_run, list_runs(place))),
        tuple(_model(path) for path in list_models(place) if path.stat().st_size),
    )


def inspect_file(path: Path, channels: Path | None = None) -> FileEntry:
    """Read a recording of any format, and keep all but its samples."""
    recording = read_recording(path, channels)
    return FileEntry(
        path,
        recording.event_counts(),
        automatic_classes(recording),
        recording.n_samples / recording.sfreq,
        recording.run,
        recording.warnings,
        channels,
    )


def _own_run(path: Path) -> FileEntry:
    try:
        run = read_run(path)
        if "paradigm" not in run:
            return inspect_file(path)
    except BciguiError as error:
        return FileEntry(path, problem=str(error))
    classes = own_classes(run, run["events"])
    return FileEntry(path, run["events"], classes, run["duration"], run)


def _model(path: Path) -> ModelEntry:
    try:
        return ModelEntry(path, read_summary(path))
    except BciguiError as error:
        return ModelEntry(path, problem=str(error))


def read_feedback_results(files: Sequence[Path]) -> list[tuple[str, Mapping[str, Any]]]:
    """Return the results of those `files` that are feedback runs."""
    return Overview(tuple(FileEntry(path, run=read_run(path)) for path in files)).feedback_results()
