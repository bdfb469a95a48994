"""Lists a session's runs and models, and describes a recording without keeping its samples."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from bcigui.analysis.skill.assessment import Assessment, assess_runs, shown_hit_rate
from bcigui.analysis.skill.measures import MeasureResult, measures_text, summarise
from bcigui.analysis.skill.wording import said_phrase, verdict_text
from bcigui.eeg.events import BY_NAME
from bcigui.eeg.marks import Marks
from bcigui.eeg.recording import Recording
from bcigui.eeg.run_record import RunRecord
from bcigui.errors import BciguiError, Notice, listing
from bcigui.session.files.recording_file import RecordingFile, marks_of
from bcigui.storage.bids.own_sidecar import read_outline
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.model_file import read_summary
from bcigui.storage.study.people import RECORDING_NAME
from bcigui.storage.study.run_records import read_run
from bcigui.storage.study.sessions import list_models
from bcigui.training.data.labelling import automatic_classes, own_classes


@dataclass(frozen=True)
class FileEntry:
    """A recording without its samples. In the study's table, only its record is read."""

    file: RecordingFile
    events: Mapping[str, int] = field(default_factory=dict)  # label → count
    classes: Mapping[str, str] = field(default_factory=dict)  # label → class, where it is known
    duration: float = 0.0  # s
    record: RunRecord = field(default_factory=RunRecord)  # empty unless bcigui recorded the file
    marks: Marks = field(default_factory=Marks)  # what the user has marked bad
    warnings: tuple[Notice, ...] = ()
    cue_source: str = ""  # the column that gave the cues, if one did
    cue_choices: tuple[str, ...] = ()  # the columns that could
    problem: str = ""  # why it cannot be read
    has_eog: bool = True
    n_pauses: int = 0  # stretches of 0 between the labels of a column
    # Another program's recording without its samples, for the account of its events.
    header: Recording | None = field(default=None, compare=False)

    @property
    def path(self) -> Path:
        return self.file.path

    @property
    def title(self) -> str:
        """Such as `imagery, run 01` for a run that bcigui recorded; otherwise the file's name."""
        if self.cue_source == BY_NAME[1]:
            return f"{self.path.parent.name}/{self.path.name}"
        if "_task-" not in self.path.name or not self.record:
            return self.path.name
        return self.path.stem.partition("_task-")[2].removesuffix("_eeg").replace("_run-", ", run ")

    def title_in(self, session: SessionPath) -> str:
        """Return the title, with the session and the subject if they are other than `session`'s."""
        match = re.match(r"sub-([^_]+)_ses-([^_]+)_task-", self.path.name)
        if not match or self.path.name in self.title:
            return self.title
        if match[1] != session.subject_label:
            return f"subject {match[1]}, session {match[2]}: {self.title}"
        is_own = match[2] == session.session_label
        return self.title if is_own else f"session {match[2]}: {self.title}"

    @property
    def task(self) -> str:
        match = re.search(r"_task-([^_]*)", self.path.name)
        return match[1] if match else ""

    @cached_property
    def assessment(self) -> Assessment | None:
        return assess_runs([self.record])

    @property
    def shown_hit_rate(self) -> float | None:
        return shown_hit_rate([self.record])

    @cached_property
    def measures(self) -> list[MeasureResult]:
        return summarise([self.record])

    @property
    def verdict(self) -> str:
        """What may be said of the run's hit rate, and of its void trials."""
        text = verdict_text(self.assessment) if self.assessment else ""
        text += f"{measures_text(self.measures)}." if self.measures else ""
        return text[:1].upper() + text[1:]

    @property
    def said(self) -> str:
        """What the subject said, with its figures; "" for a task that says nothing."""
        record = self.record
        if record.text is None:
            return ""
        return said_phrase(record.text, record.characters_per_minute, record.n_errors)

    @property
    def paradigm(self) -> str:
        """The run's own paradigm or, for a feedback run, the one that its model was trained on."""
        return self.record.trained_on or self.record.paradigm

    @property
    def n_trials(self) -> int:
        if self.record.has_trials:
            return self.record.n_trials or 0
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

    def finished_runs(self, paradigm: str, classes: Sequence[str]) -> int:
        """Count the complete runs of this paradigm and these classes that no model drove."""
        return sum(
            record.kind not in ("feedback", "listening")
            and (record.paradigm, set(record.classes)) == (paradigm, set(classes))
            and not (record.is_cut_short or record.is_set_aside)
            for record in (run.record for run in self.runs)
        )

    def calibration(self) -> list[FileEntry]:
        """Return the runs to train on unless the user says otherwise.

        Those are the latest paradigm's, and of the latest kind of source: a person's EEG is never
        pooled with the simulator's.
        """
        runs = [
            run
            for run in self.runs
            if run.record.kind == "calibration" and run.n_trials and not run.record.is_set_aside
        ]
        kinds = [(run.paradigm, run.record.origin) for run in runs]
        return [run for run, kind in zip(runs, kinds, strict=True) if kind == kinds[-1]]


def read_overview(session: SessionPath, runs: Sequence[FileEntry] | None = None) -> Overview:
    """Read a session's models, and the events of its `runs`, which may have been listed already."""
    runs = read_runs(session) if runs is None else runs
    return Overview(tuple(map(_with_events, runs)), tuple(map(_model, list_models(session))))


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
        header=None if recording.run.paradigm else recording.without_samples(),
    )


def read_entry(path: Path) -> FileEntry:
    """Return a recording with its record alone, or with the reason why that cannot be read."""
    try:
        return FileEntry(RecordingFile(path), record=read_run(path))
    except BciguiError as error:
        return FileEntry(RecordingFile(path), problem=str(error))


def read_runs(session: SessionPath) -> list[FileEntry]:
    """Return a session's recordings with their records, in the order in which they were made."""
    folder = session.folder.absolute()
    try:
        paths = [path for path in folder.iterdir() if RECORDING_NAME.fullmatch(path.name)]
    except OSError:
        return []
    runs = sorted(map(read_entry, paths), key=lambda run: (run.record.started, run.path.name))
    return with_copies_marked(runs)


def with_copies_marked(runs: Sequence[FileEntry]) -> list[FileEntry]:
    """Give each run that repeats another the deviation `copy`.

    No two runs start in the same microsecond. The original is the first that lies with the
    subject whom its record names.
    """
    marked, seen = list(runs), set()
    is_astray = [not run.path.name.startswith(f"sub-{run.record.subject}_") for run in runs]
    for index in sorted(range(len(runs)), key=is_astray.__getitem__):
        record = runs[index].record
        identity = record.started, record.paradigm, record.trials
        if record and identity in seen:
            marked[index] = replace(runs[index], record=record.deviating("copy"))
        seen.add(identity)
    return marked


def _with_events(entry: FileEntry) -> FileEntry:
    """Add what training needs to know of a run. For one of bcigui's own, no sample is read."""
    if entry.problem:
        return entry
    try:
        if not entry.record.paradigm:
            return replace(describe_file(entry.file), record=entry.record)
        duration, events, has_eog = read_outline(entry.path)
    except BciguiError as error:
        return replace(entry, problem=str(error))
    classes, marks = own_classes(entry.record, events), marks_of(entry.path)
    return replace(
        entry, events=events, classes=classes, duration=duration, marks=marks, has_eog=has_eog
    )


def _model(path: Path) -> ModelEntry:
    try:
        return ModelEntry(path, read_summary(path))
    except BciguiError as error:
        return ModelEntry(path, problem=str(error))
