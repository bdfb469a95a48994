"""A hit rate on a replay of the model's own training data is not real. This says so."""

from bcigui.errors import Notice
from bcigui.session.changes import Messages
from bcigui.session.runs.run import Run
from bcigui.session.threads.jobs import Jobs
from bcigui.sources.replay import Replay


def warn_if_seen_in_training(run: Run, jobs: Jobs, messages: Messages) -> None:
    if not (run.plan.model and isinstance(run.source, Replay)):
        return
    model, recording = run.plan.model.model, run.source.recording

    def compare() -> list[Notice]:
        from bcigui.training.history import seen_in_training

        return seen_in_training(model, recording)

    def warn(notices: list[Notice]) -> None:
        run.seen_in_training = bool(notices)
        messages.warn(notices)

    jobs.start(compare, warn)
