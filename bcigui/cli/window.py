"""The commands that open the window. Qt is imported only once it is known to work."""

import os
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path

from bcigui.cli.loading import no_collection
from bcigui.cli.result import Result, columns
from bcigui.errors import BciguiError
from bcigui.paths import data_folder
from bcigui.ui.display import check_display, has_display


def open_window(arguments: Namespace) -> Result | None:
    if arguments.demo and not has_display():
        print("There is no display, so the demo runs as a rehearsal, and leaves pictures.")
        return _rehearse(data_folder() / "demo", "imagery", "good", 0)
    with no_collection():
        check_display()
        from bcigui.ui.app import application, make_window, run_window

        app = application()
        window = make_window(arguments.demo)
    run_window(app, window, arguments.demo)
    return None


def rehearse(arguments: Namespace) -> Result:
    return _rehearse(arguments.out, arguments.paradigm, arguments.subject, arguments.seed)


def _rehearse(out: Path, paradigm: str, subject: str, seed: int) -> Result:
    try:
        check_display()
    except BciguiError:
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
        os.environ.setdefault("QT_LOGGING_RULES", "default.warning=false")  # about being offscreen
        check_display()
    from bcigui.ui.rehearsal import rehearse

    done = rehearse(out, paradigm, subject, seed)
    values = {k: str(v) if isinstance(v, Path) else v for k, v in asdict(done).items()}
    hits = round(done.hit_rate * done.n_feedback_trials)
    rows = [
        ("Training", done.verdict),
        (
            "Feedback",
            f"{hits} of {done.n_feedback_trials} hits, {done.bits_per_minute:.1f} bits/min",
        ),
        ("Recordings", done.recordings),
        ("Model", done.model),
        ("Pictures", done.pictures),
    ]
    return Result(values, columns(rows), done.warnings)
