"""Puts a training's result into words: the verdict, the warnings, and what was chosen."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from bcigui.analysis.evidence import Check, MuscleCheck
from bcigui.analysis.figures import seconds_text
from bcigui.analysis.skill.assessment import Assessment
from bcigui.analysis.skill.wording import (
    GIVEAWAYS,
    classes_in_blocks,
    percent,
    voids_sentence,
    why_unproven,
)
from bcigui.decoding.lab_decoders.stored import StoredClassifier
from bcigui.decoding.model import Model
from bcigui.eeg.filters import Band
from bcigui.eeg.recording import Recording
from bcigui.eeg.run_record import MUSCLE_FOUND
from bcigui.errors import Notice, listing
from bcigui.paradigms.catalogue import calibration_of
from bcigui.training.data.cleaning import Cleaned
from bcigui.training.data.trials import Window
from bcigui.training.methods.catalogue import METHODS, method_named
from bcigui.training.methods.search import usual_choice
from bcigui.training.pipeline import Fitted
from bcigui.training.validation.cross_validation import SCHEME_TITLES

_BY_BLOCKS = "; each block of one class stays whole, and counts as one trial against chance"
_AFTER_KEY = "That is no prediction, since it was given EEG from after the key press."
_RELAX = (
    "Ask the subject to let the jaw, face, neck and arms go loose, and only to imagine the task. "
    "Then record again."
)


def judged(model: Model) -> Model:
    return replace(model, verdict=verdict(model))


def verdict(model: Model) -> str:
    """Return a plain sentence on how far to trust the model, and one on any void trials."""
    if (score := model.assessment) is None:
        return "This decoder has not been validated, so nothing is known about its accuracy."
    late = _AFTER_KEY * any(notice.code == "after_key" for notice in model.warnings)
    return " ".join(filter(None, [_judgement(model, score), late, voids_sentence(score)]))


def _judgement(model: Model, score: Assessment) -> str:
    right = f"{percent(score.accuracy)} of unseen trials"
    if score.verdict in ("in blocks", "no proof"):
        cause = GIVEAWAYS.get(score.giveaway) or why_unproven(score)
        return f"This decoder gets {right} right, but that proves nothing: {cause}."
    if score.verdict == "too few trials":
        return (
            f"There are too few trials to tell: this decoder gets {score.hits} of {score.n_trials} "
            f"unseen ones right. It takes about {score.n_more} more."
        )
    if not score.above_chance:
        return (
            f"This decoder is no better than chance: it gets {right} right, and guessing could "
            f"reach {percent(score.chance_limit)}."
        )
    if "eyes_may_steer" in model.artifacts:
        return f"This decoder gets {right} right, but eye movements could explain that."
    if "muscle_activity" in model.artifacts:
        return f"This decoder gets {right} right, but muscle activity could explain that."
    if score.verdict == "works well":
        return f"This decoder works well: it gets {right} right, clearly above chance."
    return f"This decoder is above chance with {right} right, but control will be unsteady."


def warnings(
    model: Model,
    score: Assessment | None,
    eyes: Check | None,
    muscles: MuscleCheck,
    bad: dict[str, str],
) -> list[Notice]:
    notices = []
    if eyes and eyes.flagged:
        effect = (
            "The slow potentials that this decoder reads may be just that."
            if model.reads_slow_potentials
            else "This decoder reads only rhythms, which they affect far less."
        )
        message = f"Eye movements give the class away ({_result(eyes)}). {effect}"
        notices.append(
            Notice("eye_movements", f"{message} Ask the subject to keep the gaze still.")
        )
    notices += muscle_warning(model, muscles)
    if bad:
        notices.append(Notice("bad_channels", f"Channels left out: {_reasons(bad)}."))
    if score and score.giveaway:
        notices += classes_in_blocks(score.giveaway)
    elif score and score.verdict == "no proof":
        message = "Many trials were broken off or retuned. Record a run that is left to itself."
        notices.append(Notice("not_above_chance", message))
    elif score and not score.above_chance:
        message = (
            "So few trials cannot show that the accuracy is above chance. Record another run."
            if score.n_more
            else "The accuracy is within chance. Check the electrodes; record another run."
        )
        notices.append(Notice("not_above_chance", message))
    return notices


def muscle_warning(model: Model, muscles: MuscleCheck, where: str = "") -> list[Notice]:
    """Return the warning with its figures and its cure, if the check is flagged."""
    emg, high, low = muscles.emg, muscles.high, muscles.low
    if muscles.leaning and high and low:
        message = (
            f"Muscle activity very probably gives the class away{where}: the EEG at "
            f"{high.channels}, above the brain's rhythms, gives {percent(high.accuracy)} by "
            f"itself. The rhythms at {low.channels} give {percent(low.accuracy)}, and "
            f"{muscles.leaning}."
        )
    elif emg and emg.flagged:
        message = f"Muscle activity gives the class away{where} ({_result(emg)})."
    else:
        return []
    cure = "End the window earlier." if model.before_key or model.window[1] <= 0 else _RELAX
    return [Notice("muscle_activity", f"{message} {cure}")]


def muscle_in_runs(recordings: Iterable[Recording]) -> list[Notice]:
    """Return a warning if the check after a feedback run found muscle in any of these."""
    names = [f'"{each.name}"' for each in recordings if each.run.details.get(MUSCLE_FOUND)]
    message = (
        f"Muscle activity gave the class away in the feedback of {listing(names)}, and this "
        f"decoder may have learned it. Train without that. {_RELAX}"
    )
    return [Notice("muscle_activity", message)] if names else []


def as_phases(model: Model) -> Model:
    """Return the model with no proof, since its classes may only be the phases of a trial."""
    if score := model.assessment:
        model = replace(model, assessment=replace(score, doubts=(*score.doubts, "events_in_cycle")))
    return judged(model)


def as_optimistic(model: Model) -> Model:
    """Return the model, saying that its settings were picked with the test trials in view."""
    message = (
        "The band or the window was chosen after looking at these same trials with their classes, "
        "so the accuracy is optimistic. A new run, such as the next feedback run, gives a fair one."
    )
    return replace(
        model,
        verdict=f"{model.verdict} This accuracy is optimistic, since the band or the window was "
        "chosen after seeing the data.",
        warnings=(*model.warnings, Notice("chosen_after_looking", message)),
    )


def cue_unknown(fitted: Fitted) -> list[Notice]:
    """Say which part of long trials is decoded, if the files do not say when the cue came."""
    trials, settings, window = fitted.task.trials, fitted.task.settings, fitted.task.choice.window
    if not trials.cue_unknown:
        return []
    if settings.window_search == "off" or method_named(settings.method).slow:
        found = f"Only {seconds_text(*window)} is used."
    elif window == trials.window:
        found = f"A search in each fold found nothing better than {seconds_text(*window)}."
    else:
        found = (
            f"Each fold searched them whole. The classes differ most at {seconds_text(*window)}."
        )
    message = (
        f"The trials last {trials.extent[1]:g} s, and the files do not say when the task begins. "
        f'{found} If you know the time of the cue, give it under "Reading options…" or with '
        "--cue-at, or set --window."
    )
    return [Notice("cue_unknown", message)]


def cue_locked(fitted: Fitted, model: Model) -> list[Notice]:
    """Return a warning if much of the accuracy holds only at one moment after the cue."""
    slow = [share for name, share in fitted.fit.shares.items() if METHODS[name].slow]
    slow_share = sum(slow) if fitted.fit.shares else float(model.reads_slow_potentials)
    if fitted.task.trials.before_key or slow_share < 0.25:
        return []
    message = (
        "This decoder reads slow potentials that follow the cue at a fixed delay. Its accuracy "
        "holds at the end of the window, and the cursor may do much worse earlier in a trial. See "
        'the figure "Accuracy over time".'
    )
    return [Notice("cue_locked", message)]


def facts(
    fitted: Fitted,
    model: Model,
    band: Band,
    checks: tuple[Check | None, MuscleCheck],
    cleaned: Cleaned,
    n_found: int,
) -> tuple[tuple[str, str], ...]:
    """Return what was used, chosen and dropped, as (label, text)."""
    task, trials, settings = fitted.task, fitted.task.trials, fitted.task.settings
    usual, score = usual_choice(trials, settings), model.assessment
    counts = np.bincount(trials.labels)[fitted.classes]
    mix = sorted(fitted.fit.shares.items(), key=lambda item: -item[1])
    method = method_named(model.method).title
    where = "all" if len(task.choice.picks) == len(trials.eeg) else "mainly the motor strip"
    n_void = sum(len(run.voids) for run in trials.runs)
    in_blocks = trials.order.independent_share < 1 and not trials.order.giveaway
    by_blocks = _BY_BLOCKS if in_blocks else ""
    rows = {
        "Files": listing(run.name for run in trials.runs),
        "Events": ", ".join(f"{label} → {name}" for label, name in model.events.items()),
        "Trials": listing(f"{n} {name}" for n, name in zip(counts, model.classes, strict=True))
        + (
            f", the best pair of {listing(trials.classes)}"
            if len(counts) < len(trials.classes)
            else ""
        ),
        "Method": f"{method}, with the weights {listing(f'{n} {percent(w)}' for n, w in mix)}"
        if mix
        else method,
        **({"Plug-in": _plugin_fact(model.classifier)} if model.classifier else {}),
        "Band": listing(f"{low:g}–{high:g} Hz" for low, high in settings.two_bands or [band])
        + ", "
        + _origin(settings.whole_band == band, band == task.choice.band != usual.band),
        "Window": f"{model.window[0]:g} to {model.window[1]:g} s, "
        + _window_origin(model, usual.window, settings.window),
        "Channels": f"{len(model.channels)} of {len(trials.eeg)} EEG channels ({where})",
        "Channels dropped": _reasons(cleaned.dropped) or "none",
        **({"Channels rebuilt": listing(cleaned.rebuilt)} if cleaned.rebuilt else {}),
        "Trials dropped": _dropped(
            n_found - n_void - len(trials.labels), n_void, fitted.n_rejected
        ),
        "Eye artifacts": f"removed with {listing(model.eog_channels)}"
        if model.eog_channels
        else "not removed",
        "Eye check": checked(checks[0], "no EOG or outer frontal channel"),
        "Muscle check": muscles_checked(checks[1], "no EMG channel"),
        "Validation": SCHEME_TITLES[score.scheme] + by_blocks if score else "none",
    }
    return tuple(rows.items())


def _plugin_fact(stored: StoredClassifier) -> str:
    plugin, options = stored.plugin, listing(f"{k} = {v}" for k, v in stored.options.items())
    version = plugin["version"] and f", version {plugin['version']}"
    return (
        f"{stored.name}{version}, from {plugin['provider']} (checksum {plugin['checksum']}), on "
        f"windows of {stored.n_samples / stored.sfreq:.3g} s{options and f', with {options}'}"
    )


def _dropped(n_unusable: int, n_void: int, n_outliers: int) -> str:
    counts = {
        "left out (see the warnings)": n_unusable,
        "void in feedback, and counted as misses": n_void,
        "tested but not trained on, for their extreme amplitude": n_outliers,
    }
    return "; ".join(f"{n} {why}" for why, n in counts.items() if n) or "none"


def _origin(by_hand: object, searched: bool) -> str:
    return "set by hand" if by_hand else "found in the data" if searched else "the usual one"


def _window_origin(model: Model, start: Window, by_hand: Window | None) -> str:
    """`start` is the window before any search, which may have been cut to the trials."""
    asked = by_hand or calibration_of(model.paradigm).window
    if (model.window != start and not by_hand) or np.allclose(start, asked):
        return _origin(by_hand, model.window != start)
    how = "shortened" if np.ptp(start) < np.ptp(asked) - 1e-6 else "moved"
    whose = "the chosen" if by_hand else "the usual"
    return f"{how} from {whose} {asked[0]:g} to {asked[1]:g} s to fit the trials"


def checked(check: Check | None, lack: str) -> str:
    """Describe an eye or muscle check, or the `lack` that made it impossible."""
    if check is None:
        return f"not possible: {lack}"
    outcome = "gives the class away" if check.flagged else "passed"
    return f"{outcome} ({_result(check)}; chance could reach {percent(check.chance_limit)})"


def muscles_checked(muscles: MuscleCheck, lack: str) -> str:
    """Describe both parts of the muscle check. `lack` is why there is none, if so."""
    emg, high, low = muscles.emg, muscles.high, muscles.low
    if high is None:
        return checked(emg, lack)
    outcome = "gives the class away" if muscles.flagged else "passed"
    results = "; ".join(_result(check) for check in (emg, high, low) if check)
    return f"{outcome} ({results}; chance could reach {percent(high.chance_limit)})"


def _result(check: Check) -> str:
    return f"{percent(check.accuracy)} from {check.channels} alone"


def _reasons(bad: dict[str, str]) -> str:
    return listing(f"{name} ({why})" for name, why in bad.items())
