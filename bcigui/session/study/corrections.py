"""What `moves` and `removal` share: both change files that the open session may be using."""

import contextlib
from collections.abc import Iterator

from bcigui.session.experiment import Experiment


def correction_obstacle(experiment: Experiment) -> str:
    busy = "A model is still being made." if experiment.training.busy else ""
    return experiment.lock_reason() or busy


@contextlib.contextmanager
def then_reopening(experiment: Experiment) -> Iterator[None]:
    """The open subject's model and session may be among what changes, however far that gets."""
    experiment.roster.save()
    experiment.jobs.wait()
    try:
        yield
    finally:
        experiment.roster.reload()
        experiment.open_session(experiment.session.path)
