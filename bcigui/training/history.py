"""Makes a model's history, and reads from it whose the model is and which EEG it has seen."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from bcigui.decoding.history import FittedRun, History
from bcigui.decoding.model import Model
from bcigui.eeg.channels import match_channels
from bcigui.eeg.identity.person import Person
from bcigui.eeg.recording import Recording
from bcigui.errors import Notice, listing
from bcigui.training.data.copies import CopyFinder
from bcigui.training.data.labelling import TrialEvent, span_of
from bcigui.training.data.reducing import ReducedFile, reduce_file
from bcigui.training.data.trials import Window
from bcigui.training.settings import TrainingSettings

_NOBODY = {"simulator": "the simulated subject", "replay": "a replayed recording"}
_COVERED = 0.9  # of a trial's window must be copied samples
_KEPT_CHANNELS = 12  # in an exact fingerprint
_KEPT_SECONDS = 0.5  # of each trial at least, since less could match by chance


@dataclass(frozen=True)
class Owner:
    """For whom a model is made, and in which session. A command knows neither."""

    person: Person | None = None
    session: str = ""
    source_kind: str = ""  # for a model that is made from a live source, and from no recording

    @classmethod
    def of(cls, recording: Recording) -> "Owner":
        return cls(recording.person, source_kind=recording.run.source_kind)


def fitted_run(file: ReducedFile, trials: Sequence[TrialEvent], window: Window) -> FittedRun:
    """Return what a model keeps of a recording: where it is, and fingerprints of its trials."""
    header, whole = file.header, file.fingerprint
    central = [i for i in match_channels(("C3", "Cz", "C4"), whole.channels) if i is not None]
    alive = np.flatnonzero(whole.known.any(axis=1))
    spread = alive[:: max(1, len(alive) // (_KEPT_CHANNELS - len(central)))].tolist()
    rows = list(dict.fromkeys(central + spread))[:_KEPT_CHANNELS]
    wider = (min(window[0], window[1] - _KEPT_SECONDS), window[1])
    spans = [span_of(trial, header, wider) for trial in trials]
    return FittedRun(
        header.name,
        str(header.path.absolute()) if header.path else "",
        header.read_with,
        header.marks,
        header.person,
        header.run.source_kind,
        fingerprint=whole.only(rows, spans),
        ripples=file.ripple_finder.of_trials(file.middles(spans), wider[1] - wider[0]),
    )


def new_history(
    owner: Owner,
    runs: Sequence[FittedRun] = (),
    settings: TrainingSettings | None = None,
    events: Mapping[str, str] | None = None,
    dragged: Sequence[str] = (),
) -> History:
    """Return the history of a model that was trained on `runs`, or of a starter.

    It is the model of the person whose EEG that is, if the recordings say so and agree.
    """
    people = people_in(runs)
    is_other = not owner.person or any(map(owner.person.differs_from, people))
    return History(
        people[0] if len(people) == 1 and is_other else owner.person,
        owner.session,
        runs[-1].source_kind if runs else owner.source_kind,
        runs=tuple(runs),
        settings=asdict(settings) if settings else {},
        events=dict(events or {}),
        dragged=tuple(dragged),
    )


def after_learning(before: Model, run: FittedRun, owner: Owner) -> History:
    """Return the history of what the model `before` has become by learning from `run`."""
    history, person = before.history, owner.person or run.person
    parent_person = history.parent_person if history.parent == before.id else history.person
    if history.person and history.person.differs_from(person):
        # The other's runs stay, by which their EEG is still recognised. Their settings do not.
        runs = (replace(each, person=each.person or history.person) for each in history.runs)
        history = History(runs=tuple(runs))
    return replace(
        history,
        person=person,
        session=owner.session,
        source_kind=run.source_kind,
        parent=before.id,
        parent_person=parent_person,
        runs=(*history.runs, replace(run, learned=True)),
    )


def people_in(runs: Sequence[FittedRun]) -> list[Person]:
    people: list[Person] = []
    for person in filter(None, (run.person for run in runs)):
        if all(person.differs_from(other) for other in people):
            people.append(person)
    return people


def several_subjects(runs: Sequence[FittedRun]) -> list[Notice]:
    """Return a warning if a training pools the EEG of several people."""
    if len(people := people_in(runs)) < 2:
        return []
    message = (
        f"These recordings are of {listing(each.describe(people[0]) for each in people)}. The "
        "accuracy pools them, and holds for none of them. Train on one person's runs."
    )
    return [Notice("other_subject", message)]


def other_subject(model: Model, person: Person | None, source_kind: str = "") -> list[Notice]:
    """Return a warning if a model meets the EEG of someone for whom it was not made."""
    owner = model.history.person
    if owner and person and owner.differs_from(person):
        whose = f"{owner.describe(person)}, and not for {person.describe()}"
    elif model.history.source_kind in _NOBODY and source_kind not in ("", *_NOBODY):
        whose = _NOBODY[model.history.source_kind]
    else:
        return []
    message = f"This model was made for {whose}. Its accuracy says nothing about this person."
    return [Notice("other_subject", message)]


def seen_in_training(model: Model, recording: Recording) -> list[Notice]:
    """Return a warning if the model was fitted to some of this recording's EEG."""
    runs, finder = model.history.runs, CopyFinder(recording)
    least = _COVERED * (model.window[1] - model.window[0]) * recording.sfreq
    seen = [
        run
        for run in runs
        if run.fingerprint
        and any(copy.stop - copy.first >= least for copy in finder.copies_of(run.fingerprint))
    ]
    if not seen and any(run.ripples for run in runs):
        ripples = reduce_file(recording, TrainingSettings()).ripple_finder
        seen = [run for run in runs if run.ripples and ripples.find(run.ripples)]
    if seen:
        sources = listing(dict.fromkeys(f'"{run.name}"' for run in seen))
        message = (
            f'"{recording.name}" holds EEG from {sources}, which the model was trained '
            "on. The accuracy on it is too high; test the model on a new run."
        )
    elif any(run.name == recording.name and not run.fingerprint for run in runs):
        message = (  # a model of format 1 knows only the names of its files
            f'The model was trained on a file called "{recording.name}". If this is the same '
            "recording, the accuracy on it is too high."
        )
    else:
        return []
    return [Notice("seen_in_training", message)]
