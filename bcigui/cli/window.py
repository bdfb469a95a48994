"""The commands that open the window. Qt is imported only once it is known to work."""

import os
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any

from bcigui.analysis.skill.measures import measures_as_values, measures_text
from bcigui.analysis.skill.wording import deviations_text, percent, said_phrase
from bcigui.cli.loading import no_collection
from bcigui.cli.result import Result, columns
from bcigui.errors import BciguiError
from bcigui.paths import demo_folder
from bcigui.ui.display import check_display, has_display


def open_window(arguments: Namespace) -> Result | None:
    if arguments.demo and not has_display():
        print("There is no display, so the demo runs as a rehearsal, and leaves pictures.")
        return _rehearse(demo_folder())
    with no_collection():
        check_display()
        from bcigui.ui.app import application, make_window, run_window

        app = application()
        window = make_window(arguments.demo)
    run_window(app, window, arguments.demo)
    return None


def rehearse(arguments: Namespace) -> Result:
    names = arguments.classes
    return _rehearse(
        arguments.out,
        paradigm=arguments.paradigm,
        subject=arguments.subject,
        seed=arguments.seed,
        fault=arguments.fault,
        calibration=not arguments.no_calibration,
        plan=arguments.plan,
        task=arguments.task,
        method=arguments.method,
        design=arguments.design,
        people=arguments.people,
        sessions=arguments.sessions,
        language=arguments.language,
        given_classes=None if names is None else tuple(map(str.strip, names.split(","))),
    )


def _rehearse(out: Path, **script: Any) -> Result:
    try:
        check_display()
    except BciguiError:
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
        os.environ.setdefault("QT_LOGGING_RULES", "default.warning=false")  # about being offscreen
        check_display()
    from bcigui.ui.rehearsal.script import Script, rehearse

    done = rehearse(out, Script(**script))
    values = {k: str(v) if isinstance(v, Path) else v for k, v in asdict(done).items()}
    values["measures"], feedback = measures_as_values(done.measures), measures_text(done.measures)
    if done.text is not None:
        feedback = said_phrase(done.text, done.characters_per_minute)
    elif done.detection_rate is not None:
        rates = {"of attempts": done.detection_rate, "of rest trials": done.false_detection_rate}
        feedback = "detections in " + " and ".join(f"{percent(v)} {k}" for k, v in rates.items())
        feedback += ", above chance" if done.feedback_above_chance else ", not above chance"
    elif done.n_feedback_trials and done.bits_per_minute is None and not done.measures:
        hits = {"own hits": percent(done.hit_rate), "shown": percent(done.shown_hit_rate)}
        feedback = ", ".join(
            [f"{done.n_feedback_trials} trials", *(f"{v} {k}" for k, v in hits.items() if v)]
        )
    elif done.n_feedback_trials and not done.measures:
        feedback = (
            f"{percent(done.hit_rate)} hits in {done.n_feedback_trials} trials and {done.n_void} "
            f"void ones, {done.bits_per_minute:.1f} bits/min"
        )
    rows = [
        ("Verdict", done.verdict),
        ("Feedback", feedback or "no trial"),
        ("Deviations", deviations_text(done.deviations) or "none"),
        ("Recordings", done.recordings),
        ("Model", done.model or "none"),
        ("Pictures", done.pictures),
    ]
    return Result(values, columns(rows), done.warnings)
