"""The new model that a run with learning leaves."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from bcigui.analysis.skill.assessment import TrialOutcome
from bcigui.decoding.history import FittedRun
from bcigui.decoding.model import Model
from bcigui.errors import BciguiError
from bcigui.session.runs.run import Run
from bcigui.session.study.roster import Roster
from bcigui.session.subject import ModelInUse
from bcigui.session.training import Training
from bcigui.storage.reading import read_recording
from bcigui.training.history import Origin, after_learning, seen_in_training


def keep_what_was_learned(run: Run, origin: Origin, roster: Roster, training: Training) -> None:
    """If the run's model has learned, save it as a new one, use that, and make its evidence."""
    chosen, machine = run.plan.model, run.machine
    if not chosen or chosen.current.n_learned == chosen.model.n_learned:
        return
    before, files = chosen.model, [*run.earlier_parts, run.path]
    outcomes = machine.board.outcomes if machine.board else []

    def use(model: ModelInUse) -> None:
        roster.hand_over(model, origin.person, replaces=before.id)
        training.add_evidence(model, files)

    make = partial(_learned_model, before, chosen.current, files, outcomes, origin, machine.scheme)
    training.keep(make, use)


def _learned_model(
    before: Model,
    after: Model,
    files: Sequence[Path],
    outcomes: Sequence[TrialOutcome],
    origin: Origin,
    scheme: str,
) -> Model:
    """Return the model `after` with its history and its assessment, from the run's `files`."""
    from bcigui.training.learned import assessed, taught

    model, repeats = replace(after, history=before.history), []
    for path in files:
        start = replace(before, history=model.history)
        try:
            recording = read_recording(path)
        except BciguiError:  # its disk has failed; the model still knows the run by name
            model = replace(model, history=after_learning(start, FittedRun(path.name), origin))
        else:
            repeats += seen_in_training(before, recording)
            model = taught(start, model, recording, origin)
    return assessed(model, [] if repeats else outcomes, repeats, scheme=scheme)
