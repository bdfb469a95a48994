"""What follows a run: a look for known EEG and muscle, the resting predictor, the new model."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from bcigui.analysis.skill.assessment import FEWEST_TRIALS, feedback_scheme
from bcigui.decoding.history import FittedRun
from bcigui.decoding.model import Model
from bcigui.eeg.run_record import MUSCLE_FOUND, RunRecord
from bcigui.errors import BciguiError, Notice
from bcigui.session.changes import Messages
from bcigui.session.jobs import Jobs
from bcigui.session.runs.run import Run
from bcigui.session.study.groups import without_figures
from bcigui.sources.replay import Replay
from bcigui.storage.bids.own_sidecar import update_run
from bcigui.storage.opening.reading import read_recording
from bcigui.storage.study.run_records import read_run, record_to_json
from bcigui.training.history import Owner, after_learning, seen_in_training


def warn_of_known_replay(run: Run, jobs: Jobs, messages: Messages) -> None:
    """A replayed file can be compared with the model's training data as soon as the run begins."""

    def warn(notices: list[Notice]) -> None:
        run.deviate(*(notice.code for notice in notices))
        messages.warn(notices)

    if run.plan.model and isinstance(run.source, Replay):
        jobs.start(partial(seen_in_training, run.plan.model.model, run.source.recording), warn)


def mark_known_eeg(run: Run, jobs: Jobs, messages: Messages, then: Callable[[], object]) -> None:
    """Note in each file of an ended run whether its model was trained on that EEG, and say so.

    Any program can play a file as if it were an amplifier, so only the samples can tell.
    """

    def mark(model: Model) -> list[Notice]:
        notices = []
        for path in run.files:
            with contextlib.suppress(BciguiError):  # its disk has failed, and that has been said
                if found := seen_in_training(model, read_recording(path)):
                    update_run(path, {"seen_in_training": True, "source_kind": "replay"})
                    notices += found
        return notices

    def warn(notices: list[Notice]) -> None:
        if notices:
            run.deviate("seen_in_training")
            messages.warn(notices)
            then()

    chosen, record = run.plan.model, run.record
    is_settled = record.origin == "simulated" or "seen_in_training" in record.deviations
    if chosen and chosen.model.history.runs and not is_settled:
        jobs.start(partial(mark, chosen.model), warn)


def mark_muscle(run: Run, jobs: Jobs, messages: Messages, then: Callable[[], object]) -> None:
    """Note in each file of an ended run if the subject steered by tensing, and say so."""

    def mark(model: Model) -> list[Notice]:
        from bcigui.training.learned import muscle_in_use

        notices = muscle_in_use(model, map(read_recording, run.files), trials, run.path.name)
        notices = without_figures(notices) if run.is_blind else notices
        for path in run.files if notices else ():
            with contextlib.suppress(BciguiError):  # its disk has failed, and that has been said
                codes = record_to_json(read_run(path).deviating("muscle_activity"))["deviations"]
                update_run(path, {"deviations": codes, MUSCLE_FOUND: notices[0].message})
        return notices

    def warn(notices: list[Notice]) -> None:
        if notices:
            run.deviate("muscle_activity")
            messages.warn(notices)
            then()

    trials = run.own_record.trials
    if run.plan.model and (len(trials) >= FEWEST_TRIALS or run.record.measures):
        jobs.start(partial(mark, run.plan.model.model), warn)


def tell_resting_predictor(run: Run, jobs: Jobs, then: Callable[[], object]) -> None:
    """After rest with open eyes, give the run its `finding` for the experimenter."""

    def measure() -> str:
        from bcigui.training.without_decoder import resting_predictor

        try:
            value, low, high, _ = resting_predictor(read_recording(run.path))
        except BciguiError as error:
            return str(error)
        return (
            f"Resting rhythms at C3 and C4: {value:z.1f} dB above the noise (95 % interval "
            f"{low:z.1f} to {high:z.1f}). Higher values tend to go with better control, but "
            "explain only a quarter of it. Do not tell the subject, or leave anybody out for it."
        )

    def show(text: str) -> None:
        run.finding = text
        then()

    if getattr(run.plan.protocol, "eyes", "") == "open" and run.writer.n_samples:
        jobs.start(measure, show)


def learned_model(
    before: Model, after: Model, files: Sequence[Path], record: RunRecord, owner: Owner
) -> Model:
    """Return the model `after` with its history and its verdict, from the run's `files`."""
    from bcigui.training.learned import assessed, taught

    model, repeats = replace(after, history=before.history), []
    for path in files:
        start = replace(before, history=model.history)
        try:
            recording = read_recording(path)
        except BciguiError:  # its disk has failed; the model still knows the run by name
            model = replace(model, history=after_learning(start, FittedRun(path.name), owner))
        else:
            repeats += seen_in_training(before, recording)
            model = taught(start, model, recording, owner)
    trials = () if repeats else record.trials
    return assessed(model, trials, repeats, scheme=feedback_scheme(record.completed))
