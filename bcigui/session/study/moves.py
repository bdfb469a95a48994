"""Moves a run or a session that was recorded under the wrong subject."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from bcigui.decoding.model import Model
from bcigui.eeg.identity.person import Person
from bcigui.errors import BciguiError, listing
from bcigui.session.experiment import Experiment
from bcigui.session.files.entries import FileEntry, read_runs
from bcigui.session.models.choice import choice_of, own_model_file
from bcigui.session.study.corrections import correction_obstacle, then_reopening
from bcigui.session.study.roster import latest_session
from bcigui.storage.atomic import writing
from bcigui.storage.bids.own_sidecar import check_finished, update_run
from bcigui.storage.bids.paths import SessionPath, companion, sidecar
from bcigui.storage.model_file import SUFFIX, load_model, save_model
from bcigui.storage.recording.journal import run_of
from bcigui.storage.study.answers import move_sheets
from bcigui.storage.study.moving import copy_file, copy_run, delete_if_no_run, delete_run
from bcigui.storage.study.people import person_of
from bcigui.storage.study.run_records import record_to_json
from bcigui.storage.study.sessions import (
    MODEL_NAME,
    extras_folder,
    is_used,
    list_models,
    list_sessions,
    name_in,
    next_session,
    prepare_study,
    read_record,
    session_file,
    subject_file,
    update_record,
)
from bcigui.storage.text import check_rewritable
from bcigui.training.history import people_in, several_subjects


def move_runs(
    experiment: Experiment, source: SessionPath, target: SessionPath, run: Path | None = None
) -> None:
    """Move one `run` of a session to another, or else the whole session with its models."""
    runs = [each for each in read_runs(source) if run in (None, each.path)]
    if run and not runs:
        raise BciguiError(f'"{run.name}" is no longer there. Somebody else may have moved it.')
    _check_move(experiment, source, target, runs, is_whole=not run)
    with then_reopening(experiment), writing(target.folder):
        had = own_model_file(target)
        _make_room(source, target, is_whole=not run)
        moved = _copy_runs(runs, target) | ({} if run else _arrived(target))
        extras = {} if run else _copy_extras(source, target)
        originals = {copy: file for file, copy in extras.items()}
        originals |= {_model_of(moved[each.path.name]): _model_of(each.path) for each in runs}
        mixed = _tell_models(source, target, moved, originals, is_whole=not run)
        # The subject keeps their model, unless a later and sound one has come.
        if had and (mixed or latest_session(target).folder != target.folder):
            update_record(subject_file(target), choice_of(had, target))
        for each in runs:
            delete_run(each.path)
        for file in extras:
            file.unlink()
        if not run:
            move_sheets(source, target)
            session_file(source).unlink(missing_ok=True)
        delete_if_no_run(source)
        if not run:
            update_record(session_file(target), {"is_whole": True})
        if not run and source.folder == experiment.session.path.folder:
            experiment.open_session(target)
    what = f'"{run.name}"' if run else f"Session {source.session} of subject {source.subject}"
    text = f"{what} is now in session {target.session} of subject {target.subject}."
    text += f" Made from that EEG, and to be trained again: {listing(mixed)}." if mixed else ""
    if not run and (left := [f for f in source.folder.parent.rglob("*") if f.is_file()]):
        names = listing((f'"{name_in(source.root, file)}"' for file in sorted(left)), 3)
        text += f" No part of its runs, and left for you to move: {names}."
    experiment.messages.inform(text)


def _make_room(source: SessionPath, target: SessionPath, is_whole: bool) -> None:
    prepare_study(target)
    update_record(subject_file(target), lambda known: {"name": known.get("name", target.subject)})
    if is_whole and not _is_under_way(source, target):
        names = {"name": target.session, "moved_from": _title(source), "is_whole": False}
        update_record(session_file(target), read_record(session_file(source)) | names)


def _model_of(run: Path) -> Path:
    return companion(run, f"model{SUFFIX}").absolute()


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
    person, before, moved = person_of(target), _arrived(target), dict[str, Path]()
    for run in runs:
        changes = {"subject": person.subject, "study": person.study, "moved_from": run.path.name}
        changes["deviations"] = record_to_json(run.record.deviating("moved"))["deviations"]
        if earlier := (before | moved).get(run.record.continues):
            changes["continues"] = earlier.name
        moved[run.path.name] = copy_run(run.path, target, changes)
    return moved


def _arrived(target: SessionPath) -> dict[str, Path]:
    """Return the old name of each run that has been moved here → the run."""
    runs = (run for run in read_runs(target) if "moved_from" in run.record.details)
    return {str(run.record.details["moved_from"]): run.path for run in runs}


def _copy_extras(source: SessionPath, target: SessionPath) -> dict[Path, Path]:
    """Copy a session's models, checks and pictures. Return each original → its copy."""
    old, new, copies = extras_folder(source).absolute(), extras_folder(target).absolute(), {}
    for file in filter(Path.is_file, old.rglob("*")):
        if file.parent != old or not ("_task-" in file.name or file.name == "session.json"):
            copies[file] = new / file.relative_to(old)
            copy_file(file, copies[file])
    return copies


def _tell_models(
    source: SessionPath,
    target: SessionPath,
    moved: Mapping[str, Path],
    originals: Mapping[Path, Path],
    is_whole: bool,
) -> list[str]:
    """Tell both subjects' models whose EEG they were made from, and their runs whose model that is.

    A copy is made anew from its original, since an old model knows its subject by its place. Return
    those of the models that are no longer made from their subject's EEG alone.
    """
    labels = sorted({source.subject_label, target.subject_label})
    mixed = []
    for session in (each for label in labels for each in list_sessions(source.root, label)):
        if is_whole and session.folder == source.folder:
            continue
        person, has_moved = person_of(session), is_whole and session.folder == target.folder
        for file in sorted(extras_folder(session).glob(f"*model*{SUFFIX}")):
            try:
                model, evidence = load_model(originals.get(file.absolute(), file))
            except BciguiError:  # the study's table says so
                continue
            new = _with_moved_runs(model, source, target, moved, has_moved, person)
            if has_changed := new is not model or file.absolute() in originals:
                save_model(file, new, evidence)
            people = new.history.person, *people_in(new.history.runs)
            is_other = any(map(person.differs_from, people))
            driven = session.folder / file.name.replace(f"model{SUFFIX}", "eeg.vhdr")
            if driven.exists() and has_changed:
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
    holder: Person,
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
    # A model that has learned is the model of whom it last learned from. One that was trained on
    # two people is not its holder's, so that each of its runs says so.
    people = people_in(runs[-1:] if history.has_learned else runs) or [new]
    history = replace(history, runs=runs, person=max(people, key=holder.differs_from))
    history = replace(history, session=target.session_label) if was_made_there else history
    warnings = [notice for notice in model.warnings if notice.code != "other_subject"]
    warnings += several_subjects([run for run in runs if not run.learned])
    return replace(model, history=history, warnings=tuple(warnings))


def _title(session: SessionPath) -> str:
    return f"sub-{session.subject_label}/ses-{session.session_label}"
