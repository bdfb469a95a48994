"""The best that a subject has been shown, for the end of their next run."""

from bcigui.eeg.run_record import RunRecord
from bcigui.paradigms.feedback.encouragement import FEWEST_FOR_A_BEST
from bcigui.session.files.entries import read_runs
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.study.sessions import list_sessions


def personal_best(path: SessionPath, like: RunRecord) -> float | None:
    """Return the highest share of hits in the subject's whole runs of that task and those classes.

    It goes by what the stage showed, and so tells nobody whether the feedback was real.
    """
    return max(
        (
            share
            for session in list_sessions(path.root, path.subject_label)
            for run in read_runs(session)
            if (run.record.paradigm, run.record.origin) == (like.paradigm, like.origin)
            and set(run.record.classes) == set(like.classes)
            and run.record.completed
            and not run.record.is_set_aside
            and (run.record.n_trials or 0) >= FEWEST_FOR_A_BEST
            and (share := run.shown_hit_rate) is not None
        ),
        default=None,
    )
