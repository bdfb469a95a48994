"""Corrects a study: moves what was recorded under the wrong subject, and removes who withdraws."""

import contextlib
import datetime
import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bcigui.decoding.model import Model
from bcigui.errors import BciguiError, listing
from bcigui.session.experiment import Experiment
from bcigui.session.files.entries import FileEntry, read_runs
from bcigui.session.study.table import list_subjects
from bcigui.storage.atomic import writing
from bcigui.storage.bids.own_sidecar import check_finished, update_run
from bcigui.storage.bids.paths import EXTRAS, SessionPath, sidecar
from bcigui.storage.model_file import SUFFIX, load_model, save_model
from bcigui.storage.recording.journal import run_of
from bcigui.storage.study.moving import copy_file, copy_run, delete_if_no_run, delete_run
from bcigui.storage.study.participants import list_participant, unlist_participant
from bcigui.storage.study.people import RECORDING_NAME, person_of
from bcigui.storage.study.run_records import record_to_json
from bcigui.storage.study.sessions import (
    MODEL_NAME,
    extras_folder,
    file_named,
    is_used,
    list_models,
    list_sessions,
    name_in,
    next_session,
    prepare_study,
    read_record,
    session_file,
    study_file,
    subject_file,
    update_record,
)
from bcigui.storage.study.survey import is_folder_of
from bcigui.storage.text import check_rewritable
from bcigui.training.history import people_in, several_subjects


def correction_obstacle(experiment: Experiment) -> str:
    busy = "A model is still being made." if experiment.training.busy else ""
    return experiment.lock_reason() or busy


def move_runs(
    experiment: Experiment, source: SessionPath, target: SessionPath, run: Path | None = None
) -> None:
    """Move one `run` of a session to another, or else the whole session with its models."""
    runs = [each for each in read_runs(source) if run in (None, each.path)]
    if run and not runs:
        raise BciguiError(f'"{run.name}" is no longer there. Somebody else may have moved it.')
    _check_move(experiment, source, target, runs, is_whole=not run)
    with _then_reopening(experiment):
        prepare_study(target)
        update_record(
            subject_file(target), lambda known: {"name": known.get("name", target.subject)}
        )
        if not (run or _is_under_way(source, target)):
            names = {"name": target.session, "moved_from": _title(source), "is_whole": False}
            update_record(session_file(target), read_record(session_file(source)) | names)
        moved = _copy_runs(runs, target)
        with writing(target.folder):
            extras = [] if run else _copy_extras(source, target)
            mixed = _tell_models(source, target, moved, is_whole=not run)
            for each in runs:
                delete_run(each.path)
            for file in extras:
                file.unlink()
            delete_if_no_run(source)
        if not run:
            update_record(session_file(target), {"is_whole": True})
        if not run and source.folder == experiment.session.path.folder:
            experiment.open_session(target)
    what = f'"{run.name}"' if run else f"Session {source.session} of subject {source.subject}"
    again = f" Made from that EEG, and to be trained again: {listing(mixed)}." if mixed else ""
    experiment.messages.inform(
        f"{what} is now in session {target.session} of subject {target.subject}.{again}"
    )


@dataclass(frozen=True)
class Belongings:
    """All that a study holds of one subject."""

    label: str
    paths: tuple[Path, ...]  # folders, and perhaps a file of own words
    lines: tuple[str, ...]  # the same in words, for the confirmation


def belongings(root: Path, label: str) -> Belongings:
    everyone = (folder for top in (root, root / EXTRAS) for folder in sorted(top.glob("sub-*/")))
    folders = [folder for folder in everyone if is_folder_of(folder, label)]
    names = [file.name for folder in folders for file in folder.rglob("*") if file.is_file()]
    counts = {
        "recordings": sum(bool(RECORDING_NAME.fullmatch(name)) for name in names),
        "models": sum(name.endswith(SUFFIX) for name in names),
        "traces": sum(name.endswith("_outputs.tsv") for name in names),
        "files in all": len(names),
    }
    words = {each: _own_words(root, each) for each in list_subjects(root)}
    own = words.pop(label, None)
    paths = [*folders, *([own] if own and own not in words.values() else [])]
    lines = [
        ", ".join(f"{what}: {count}" for what, count in counts.items()).capitalize(),
        *(name_in(root, path) for path in paths),
        "Their row in participants.tsv",
    ]
    return Belongings(label, tuple(paths), tuple(lines))


def remove_subject(experiment: Experiment, confirmed: Belongings) -> None:
    """Delete a subject's files. Their row goes last, so an interruption leaves them listed."""
    root, label = experiment.session.path.root, confirmed.label
    if reason := correction_obstacle(experiment):
        raise BciguiError(reason)
    if belongings(root, label) != confirmed:
        raise BciguiError(
            f"The files of subject {label} have changed meanwhile. Nothing was removed."
        )
    for journal in root.glob(f"sub-{label}/ses-*/eeg/.*.journal"):
        check_finished(run_of(journal))
    list_participant(root, label)  # so a table that cannot be changed stops it before it begins
    today = {"subject": label, "date": datetime.date.today().isoformat()}
    update_record(
        study_file(root),
        lambda study: {"removed": [*(e for e in study.get("removed", ()) if e != today), today]},
    )
    with _then_reopening(experiment):
        for path in confirmed.paths[::-1]:
            with writing(path):
                shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
        unlist_participant(root, label)
    if label == experiment.session.person.subject:
        experiment.open_subject(next(iter(list_subjects(root)), next_code(root)))
    experiment.messages.inform(f"Subject {label} is removed from the study.")


def next_code(root: Path) -> str:
    """Return a code for a new subject, which nobody has had: not even one who was removed."""
    labels = list(list_subjects(root))
    with contextlib.suppress(BciguiError, TypeError, KeyError):
        labels += [
            str(each["subject"]) for each in read_record(study_file(root)).get("removed", ())
        ]
    return f"{max((int(n) for n in labels if n.isascii() and n.isdigit()), default=0) + 1:02d}"


@contextlib.contextmanager
def _then_reopening(experiment: Experiment) -> Iterator[None]:
    """The open subject's model and session may be among what changes, however far that gets."""
    experiment.roster.save()
    experiment.jobs.wait()
    try:
        yield
    finally:
        experiment.roster.reload()
        experiment.open_session(experiment.session.path)


def _check_move(
    experiment: Experiment,
    source: SessionPath,
    target: SessionPath,
    runs: Sequence[FileEntry],
    is_whole: bool,
) -> None:
    if reason := correction_obstacle(experiment):
        raise BciguiError(reason)
    if target.folder == source.folder:
        raise BciguiError("That is where it lies now. Choose another subject or session.")
    is_taken = is_used(target) or read_record(session_file(target)).get("notes")
    if is_whole and is_taken and not _is_under_way(source, target):
        raise BciguiError(
            f"Subject {target.subject} has a session {target.session} already. Choose another, "
            f"such as {next_session(target).session}, or move the runs one by one."
        )
    for journal in source.folder.glob(".*.journal") if is_whole else ():
        check_finished(run_of(journal))
    for run in runs:
        if run.problem or not run.record:
            raise BciguiError(
                run.problem or f'"{run.path.name}" was not recorded by bcigui, so it is not moved.'
            )
        check_finished(run.path)
        check_rewritable(sidecar(run.path, "eeg.json"))


def _is_under_way(source: SessionPath, target: SessionPath) -> bool:
    """Say whether the target holds an interrupted move of the source, and no model of its own."""
    there = read_record(session_file(target))
    if there.get("moved_from") != _title(source) or there.get("is_whole"):
        return False
    pairs = ((model, extras_folder(target) / model.name) for model in list_models(source))
    return all(load_model(a)[0].id == load_model(b)[0].id for a, b in pairs if b.exists())


def _copy_runs(runs: Sequence[FileEntry], target: SessionPath) -> dict[str, Path]:
    """Return the old name of each run → its copy."""
    person, moved = person_of(target), dict[str, Path]()
    for run in runs:
        changes = {"subject": person.subject, "study": person.study, "moved_from": run.path.name}
        changes["deviations"] = record_to_json(run.record.deviating("moved"))["deviations"]
        if earlier := moved.get(run.record.continues):
            changes["continues"] = earlier.name
        moved[run.path.name] = copy_run(run.path, target, changes)
    return moved


def _copy_extras(source: SessionPath, target: SessionPath) -> list[Path]:
    """Copy a session's models, checks and pictures, and return the originals."""
    old, new = extras_folder(source), extras_folder(target)
    files = [
        f for f in old.rglob("*") if f.is_file() and not (f.parent == old and "_task-" in f.name)
    ]
    for file in files:
        if file != session_file(source):
            copy_file(file, new / file.relative_to(old))
    return sorted(files, key=lambda file: file == session_file(source))


def _tell_models(
    source: SessionPath, target: SessionPath, moved: Mapping[str, Path], is_whole: bool
) -> list[str]:
    """Tell both subjects' models whose EEG they were made from, and their runs whose model that is.

    Return those of the models that are no longer made from their subject's EEG alone.
    """
    labels = sorted({source.subject_label, target.subject_label})
    mixed = []
    for session in (each for label in labels for each in list_sessions(source.root, label)):
        if is_whole and session.folder == source.folder:
            continue
        person, has_moved = person_of(session), is_whole and session.folder == target.folder
        for file in sorted(extras_folder(session).glob(f"*model*{SUFFIX}")):
            try:
                model, evidence = load_model(file)
            except BciguiError:  # the study's table says so
                continue
            new = _with_moved_runs(model, source, target, moved, has_moved)
            if has_changed := new is not model:
                save_model(file, new, evidence)
            people = new.history.person, *people_in(new.history.runs)
            is_other = any(map(person.differs_from, people))
            driven = session.folder / file.name.replace(f"model{SUFFIX}", "eeg.vhdr")
            if driven.exists() and (has_changed or driven in moved.values()):
                update_run(driven, {"other_subject": is_other})
            elif has_changed and is_other and MODEL_NAME.fullmatch(file.name):
                mixed.append(f"{file.stem} of subject {session.subject}, session {session.session}")
    return mixed


def _with_moved_runs(
    model: Model,
    source: SessionPath,
    target: SessionPath,
    moved: Mapping[str, Path],
    has_moved: bool,
) -> Model:
    """Return the model with its history corrected; the same object if that is right as it is."""
    history, old, new = model.history, person_of(source), person_of(target)
    runs = tuple(
        replace(run, name=moved[run.name].name, path=str(moved[run.name].absolute()), person=new)
        if run.name in moved and not old.differs_from(run.person)
        else run
        for run in history.runs
    )
    was_made_there = (
        has_moved
        and history.session == source.session_label
        and not old.differs_from(history.person)
    )
    if runs == history.runs and not was_made_there:
        return model
    # A model that has learned is the model of whom it last learned from.
    people = people_in(runs[-1:] if history.has_learned else runs) or [new]
    history = replace(history, runs=runs, person=people[0] if len(people) == 1 else history.person)
    history = replace(history, session=target.session_label) if was_made_there else history
    warnings = [notice for notice in model.warnings if notice.code != "other_subject"]
    warnings += several_subjects([run for run in runs if not run.learned])
    return replace(model, history=history, warnings=tuple(warnings))


def _own_words(root: Path, label: str) -> Path | None:
    """Return a subject's file of own words, if it lies in the study."""
    with contextlib.suppress(BciguiError):
        name = str(read_record(subject_file(SessionPath(root, label, "01"))).get("own_words") or "")
        file = file_named(root, name).resolve()
        if file.is_file() and file.is_relative_to(root.resolve()):
            return root / file.relative_to(root.resolve())
    return None


def _title(session: SessionPath) -> str:
    return f"sub-{session.subject_label}/ses-{session.session_label}"
