"""Whose outputs a sham run gets, and the same again from its record."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from bcigui.decoding.live.decoder import Output
from bcigui.eeg.recording import Recording
from bcigui.eeg.run_record import RunRecord
from bcigui.errors import BciguiError
from bcigui.paradigms.catalogue import paradigm_of
from bcigui.paradigms.design import Design
from bcigui.paradigms.feedback.sham import Donor, YokedTrial, shown_again
from bcigui.paradigms.session_plan import RunStep
from bcigui.storage.bids.own_sidecar import own_events, read_sidecar
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.study.allocation import Allocation
from bcigui.storage.study.cued_outputs import donor_trials
from bcigui.storage.study.run_records import read_run
from bcigui.storage.study.sessions import list_sessions, name_in, session_number

_UNREADABLE = (OSError, ValueError, IndexError, KeyError)


def find_donor(
    session: SessionPath, design: Design, allocations: Mapping[str, Allocation], run: RunRecord
) -> Donor:
    """Return the best donor for a `run` that is about to begin. It never says what it has found."""
    # A rehearsal gives all runs one seed, and they must not all draw the same trials.
    root, number = session.root, allocations[session.subject_label].number
    run = replace(
        run,
        seed=(run.seed or 0) + 1000 * number + 50 * session_number(session) + (run.plan_step or 0),
    )
    for other in _sessions_to_try(session, design, allocations):
        for path in _runs_to_try(other, run):
            with contextlib.suppress(*_UNREADABLE):
                return recorded_donor(root, name_in(root, path), run)
    first = run.plan_step or 0  # so that the runs of a session take turns with the pilots
    for index in range(len(design.pilots)):
        with contextlib.suppress(*_UNREADABLE):
            name = design.pilots[(first + index) % len(design.pilots)]
            if _suits(read_run(root / name, unseal=True), run):
                return recorded_donor(root, name, run)
    return Donor(hit_rate=design.simulated_hit_rate, seed=run.seed or 0)


def recorded_donor(root: Path, name: str, run: RunRecord) -> Donor:
    path, classes = root / name, run.classes
    trials = donor_trials(path, own_events(path, read_sidecar(path)) or [], classes)
    if trials.keys() != set(classes):
        raise BciguiError(f'"{path.name}" has no whole trial for some of the targets.')
    return Donor(name, trials, seed=run.seed or 0)


def check_pilots(root: Path, design: Design) -> None:
    for name in design.pilots:
        try:
            record = read_run(root / name)
            if record.kind_of_feedback != "real" or not record.trials:
                raise BciguiError("It is missing, or no run of real feedback with targets.")
            steps = (step for plan in design.plans.values() for step in plan.steps)
            tasks = {paradigm_of(step.protocol).name for step in steps if isinstance(step, RunStep)}
            if record.is_set_aside or record.paradigm not in tasks:
                raise BciguiError("It is unticked, or of a task that is in none of the plans.")
            recorded_donor(root, name, record)
        except _UNREADABLE as error:
            cause = error if isinstance(error, BciguiError) else "Its outputs cannot be read."
            raise BciguiError(f'The pilot run "{name}" cannot be used. {cause}') from error


def shown_outputs(recording: Recording, own: Sequence[Output]) -> list[Output]:
    """Return what the task was given in a run, from the outputs of its own model."""
    run = recording.run
    if run.sealed:
        raise BciguiError(f'What "{recording.name}" showed stays hidden until it is unblinded.')
    if not ((yoking := run.yoking) and recording.path):
        return [Output(sample, scores * (run.feedback != "none")) for sample, scores in own]
    name, trials = yoking["donor"], [YokedTrial(*each) for each in yoking["trials"]]
    if not trials and run.shown:
        raise BciguiError(f'"{recording.name}" was killed before it could say what it showed.')
    run = replace(run, seed=yoking["seed"])
    donor = Donor(hit_rate=yoking["hit_rate"], seed=yoking["seed"])
    try:
        root = recording.path.absolute().parents[3]
        donor = recorded_donor(root, name, run) if name else donor
    except _UNREADABLE as error:
        raise BciguiError(f'The donor\'s run "{name}" is gone or damaged.') from error
    shown = shown_again(donor, run.classes, trials, (each.scores for each in own))
    return [Output(each.sample, scores) for each, scores in zip(own, shown, strict=True)]


def _sessions_to_try(
    session: SessionPath, design: Design, allocations: Mapping[str, Allocation]
) -> list[SessionPath]:
    """The nearest session comes first. In it, the n-th of a group gets the n-th donor."""
    own, number = allocations[session.subject_label], session_number(session)
    rank = [each for each in allocations.values() if each.group == own.group].index(own)
    ranked = []
    for label, each in allocations.items():
        place = [other for other in allocations.values() if other.group == each.group].index(each)
        for other in list_sessions(session.root, label) if each != own else ():
            theirs = session_number(other)
            if design.group(each.group).feedback_in(theirs) == "real":
                ranked.append(((abs(theirs - number), abs(rank - place)), other))
    return [other for _, other in sorted(ranked, key=lambda pair: pair[0])]


def _runs_to_try(session: SessionPath, run: RunRecord) -> Iterator[Path]:
    """Whole runs come first, and of those the one at the nearest step of the plan."""
    found = []
    for path in sorted(session.folder.glob("sub-*_eeg.vhdr")):
        with contextlib.suppress(BciguiError):
            if _suits(record := read_run(path, unseal=True), run):
                distance = abs((record.plan_step or 1000) - (run.plan_step or 0))
                found.append((not record.completed, distance, path))
    return (path for *_, path in sorted(found))


def _suits(donor: RunRecord, run: RunRecord) -> bool:
    is_alike = (donor.paradigm, set(donor.classes)) == (run.paradigm, set(run.classes))
    is_fit = donor.kind_of_feedback == "real" and not donor.is_set_aside
    return is_alike and is_fit and (not donor.origin or donor.origin == run.origin)
