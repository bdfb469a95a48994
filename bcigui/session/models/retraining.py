"""Which recordings a model is trained on again."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from bcigui.decoding.history import FittedRun
from bcigui.decoding.model import Model
from bcigui.eeg.marks import Marks
from bcigui.eeg.run_record import origin_of
from bcigui.errors import BciguiError, listing
from bcigui.session.files.entries import FileEntry, read_entry
from bcigui.session.files.recording_file import RecordingFile
from bcigui.session.models.trainer import Request
from bcigui.session.study.open_session import OpenSession
from bcigui.settings import describe
from bcigui.storage.preferences import restored
from bcigui.training.settings import TrainingSettings


def same_training(model: Model, session: OpenSession) -> Request:
    """Return the request that gives a model again: its own recordings, classes and settings."""
    history = model.history
    settings = restored(TrainingSettings(), history.settings)
    return Request(_files(history.runs, session), history.events or None, settings)


def differences(model: Model, request: Request, entries: Sequence[FileEntry]) -> list[str]:
    """Return in what a request differs from the model's own training. `entries` are its files."""
    history, labels = model.history, describe(TrainingSettings)
    own = restored(TrainingSettings(), history.settings)
    titles = {name: about.label for name, about in labels.items()}
    titles |= {"method": "Method", "options": "Method", "trial_start": "Trial starts at"}
    changed = (name for name, value in vars(request.settings).items() if value != vars(own)[name])
    found = list(dict.fromkeys(f'the setting "{titles[name]}"' for name in changed))
    used = {run.name: run for run in history.runs}
    # A file may have been left out with a warning, for having no trial or being a copy.
    warned = " ".join(notice.message for notice in model.warnings)
    names = {
        e.path.name for e in entries if e.path.name in used or f'"{e.path.name}"' not in warned
    }
    if names != used.keys():
        return [*found, "the recordings"]
    if request.classes and history.events and request.classes != history.events:
        found.append("the classes")
    for entry in entries:
        run = used.get(entry.path.name)
        if run and _sorted(entry.marks) != _sorted(run.marks):
            found.append(f"what is marked bad in {entry.title}")
        elif run and run.path and RecordingFile.of(run)[1:] != entry.file[1:]:
            found.append(f"how {entry.title} is read")
    return found


def _sorted(marks: Marks) -> tuple[list[tuple[float, float]], list[str]]:
    return sorted(marks.stretches), sorted(marks.channels)


def feedback_runs(model: Model, session: OpenSession) -> list[FileEntry]:
    """Return the session's feedback runs that may join a model's own recordings."""
    simulated = origin_of(model.history.source_kind) == "simulated"
    return [
        run
        for run in session.overview.runs
        if run.record.kind == "feedback"
        and run.paradigm == model.paradigm
        and set(run.record.classes) == set(model.classes)
        and (run.record.origin == "simulated") == simulated
        and run.n_trials
        and not run.record.is_set_aside
    ]


def with_feedback(model: Model, session: OpenSession, usual: TrainingSettings) -> Request:
    """Return the request to train on a model's own recordings and the session's feedback runs.

    Only the subject's own EEG is taken. Of somebody else's model nothing is kept. Where a model
    has no calibration of the subject, the session's stands in, and so do the `usual` settings.
    """
    history, person = model.history, session.person
    is_own = not person.differs_from(history.person) or _replays_its_owner(model, session)
    owner = history.person if is_own and history.person else person
    runs = [r for r in history.runs if not owner.differs_from(r.person) and (is_own or r.person)]
    is_calibrated = any(not run.learned for run in runs)
    today = [
        *([] if is_calibrated else _calibration(model, session)),
        *feedback_runs(model, session),
    ]
    files = dict.fromkeys([*_files(runs, session), *(run.file for run in today)])
    if not (is_own and history.settings):
        return Request(tuple(files), None, usual)
    return Request(tuple(files), history.events or None, restored(usual, history.settings))


def _calibration(model: Model, session: OpenSession) -> list[FileEntry]:
    return [run for run in session.overview.calibration() if run.paradigm == model.paradigm]


def _replays_its_owner(model: Model, session: OpenSession) -> bool:
    """Say whether all feedback came from replays in which the model met its own subject."""
    runs = feedback_runs(model, session)
    return all(
        run.record.origin == "replayed" and "other_subject" not in run.record.deviations
        for run in runs
    )


def _files(runs: Iterable[FittedRun], session: OpenSession) -> tuple[RecordingFile, ...]:
    """Return the runs' files, without those that have been excluded since."""
    found = {run: _find(run, session) for run in runs}
    if missing := [f'"{run.name}"' for run, path in found.items() if not path]:
        raise BciguiError(
            f"The model was trained on {listing(missing, 3)}, which cannot be found. On the "
            "Training tab, add and tick the recordings to train on, and press Train."
        )
    return tuple(
        RecordingFile.of(replace(run, path=str(path)))
        for run, path in found.items()
        if path and not read_entry(path).record.excluded
    )


def _find(run: FittedRun, session: OpenSession) -> Path | None:
    """Look in the open study first: it may have been moved or copied since the training."""
    parts = run.name.split("_")
    in_study = run.person and not session.person.differs_from(run.person) and len(parts) > 2
    places = (
        [session.path.root.absolute().joinpath(*parts[:2], "eeg", run.name)] if in_study else []
    )
    return next(filter(Path.exists, [*places, *([Path(run.path)] if run.path else [])]), None)
