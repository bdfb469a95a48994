"""An assessment in a few words, the same wherever it is shown."""

from collections.abc import Iterable

from bcigui.analysis.skill.assessment import FEWEST_TRIALS, WATCHED, Assessment
from bcigui.errors import Notice, listing

GIVEAWAYS = {
    "time": "the classes were recorded one after the other",
    "file": "the classes were recorded in different files",
}
# Each deviation of a run, in a few words. docs/study.md explains them.
DEVIATIONS = {
    "aborted": "aborted",
    "interrupted": "interrupted",
    "continued": "continued",
    "unfinished": "text unfinished",
    "woken": "woken by the experimenter",
    "excluded": "excluded",
    "seen_in_training": "trained on this EEG",
    "other_subject": "another subject's model",
    "copy": "a copy",
    "moved": "moved here",
    "stopped": "stopped by hand",
    "paused": "paused",
    "held_up": "paused by a fault",
    "gain_changed": "gain changed",
    "bias_changed": "bias changed",
    "vertical_bias_changed": "vertical bias changed",
    "smoothing_changed": "smoothing changed",
    "learner_changed": "learner changed",
    "eye_movements": "model warned of eye movements",
    "eyes_may_steer": "the eyes may steer",
    "muscle_activity": "muscle may steer",
    "plugin_changed": "plug-in changed since training",
    "plugin_edited": "plug-in edited between these runs",
    "scoring_failed": "scores were missing",
    "task_failed": "the task failed",
    "off_design": "departed from the design",
    "outside_scores": "another program's scores",
}
_LOPSIDED = 0.4  # of the way from an even share of the trials to all of them
_DOUBTS = {
    "seen_in_training": "the model was trained on this EEG",
    "copy": "this is a copy of another run",
    "eyes_may_steer": "eye movements could explain it",
    "events_in_cycle": "the classes may only be the phases of a trial",
    "muscle_activity": "muscle activity could explain it",
    "other_subject": "the model was made for somebody else",
    "duplicate_data": "some EEG is counted twice",
}


def percent(share: float | None) -> str:
    return "" if share is None else f"{100 * share:.0f}\N{NO-BREAK SPACE}%"


def interval_text(interval: tuple[float, float]) -> str:
    return f"{100 * interval[0]:.0f}–{percent(interval[1])}"


def deviations_text(codes: Iterable[str]) -> str:
    return ", ".join(DEVIATIONS.get(code, code) for code in codes)


def doubts_text(codes: Iterable[str]) -> str:
    return listing(_DOUBTS[code] for code in codes)


def figure_text(assessment: Assessment) -> str:
    """Return the hit rate or, of the attempt task, both its rates."""
    if not assessment.detections:
        return percent(assessment.accuracy)
    detected, false = (percent(rate) or "–" for rate in assessment.detection_rates)
    return f"{detected} detected, {false} at rest"


def verdict_text(assessment: Assessment) -> str:
    """Return the verdict as the end of a sentence, and a sentence on any void trials."""
    return f"{verdict_phrase(assessment)}. {voids_sentence(assessment)}".strip()


def verdict_phrase(assessment: Assessment) -> str:
    """Return what may be said of an accuracy, to follow its figure."""
    if assessment.detections and assessment.verdict == "within chance":
        return "within chance, as attempts are not clearly detected more often than rest"
    return {
        "works well": "works well",
        "above chance": "above chance, but unsteady",
        "too few trials": f"too few trials to tell, since {_why_undecided(assessment)}",
        "within chance": f"within chance, which could reach {percent(assessment.chance_limit)}",
        "in blocks": "no proof of skill, since the classes came in blocks",
        "no proof": f"no proof of skill, since {why_unproven(assessment)}",
    }[assessment.verdict]


def _why_undecided(assessment: Assessment) -> str:
    """Return why the trials do not show skill yet, and what it would take."""
    more = f"it takes about {assessment.n_more} more"
    if assessment.n_trials < FEWEST_TRIALS or assessment.chance_limit > 1:
        return f"so few could all be lucky; {more}"
    counts = assessment.confusion.sum(axis=1)
    commonest, total, even = counts.max(initial=0), counts.sum(), 1 / max(len(counts), 1)
    if not assessment.detections and commonest > total * (even + _LOPSIDED * (1 - even)):
        # A number of further trials would take them to be just as lopsided, and run into hundreds.
        return (
            f"{commonest} of {total} asked for the same class, so that guessing gets "
            f"{percent(assessment.chance)}; it takes more trials of another class"
        )
    when = " before a run's planned end" if assessment.scheme == WATCHED else ""
    return f"guessing could reach {percent(assessment.chance_limit)}{when}; {more}"


def why_unproven(assessment: Assessment) -> str:
    """Return why an accuracy that looks above chance is not; "" if there is no such reason."""
    if assessment.doubts or not assessment.strict:
        return doubts_text(assessment.doubts)
    if not (assessment.n_touched or assessment.n_excluded):
        reach = percent(assessment.strict.chance_limit)
        return f"Bias was moved more than once, and chance could then reach {reach}"
    choices = []
    if n := assessment.n_touched:
        counted = "trial as a miss" if n == 1 else "trials as misses"
        choices.append(f"{n} broken-off or retuned {counted}")
    if n := assessment.n_excluded:
        choices.append(f"the {n} trials of unticked runs")
    return f"it is only {figure_text(assessment.strict)} with {listing(choices)}"


def voids_sentence(assessment: Assessment) -> str:
    """Return how the void trials were counted; "" if there were none."""
    sentences = []
    if n := assessment.n_disturbed:
        counted = "1 void trial counts as a miss" if n == 1 else f"{n} void trials count as misses"
        rest = percent(assessment.accuracy_without_voids)
        sentences.append(f"{counted}; the others have {rest}." if rest else f"{counted}.")
    if n := assessment.n_interrupted:
        broken = "1 trial was" if n == 1 else f"{n} trials were"
        sentences.append(f"{broken} broken off by a pause or a stop, and not scored.")
    return " ".join(sentences)


def classes_in_blocks(giveaway: str) -> list[Notice]:
    """Return the warning that the order gives the class away, if it does."""
    if not giveaway:
        return []
    message = (
        f"The order gives the class away: {GIVEAWAYS[giveaway]}. EEG drifts, and a decoder can "
        "read that instead of the task. Record the classes in a shuffled order, with all of them "
        "in every run. If the trials were only sorted afterwards, put them back in their order."
    )
    return [Notice("classes_in_blocks", message)]


def said_phrase(text: str, speed: float | None = None, n_errors: int | None = None) -> str:
    """Return what a subject has said on one line, after its characters a minute and its errors."""
    parts = [] if speed is None else [f"{speed:.1f} characters/min"]
    parts += [] if n_errors is None else [f"{n_errors} error{'' if n_errors == 1 else 's'}"]
    line = " · ".join(text.splitlines())
    return ", ".join([*parts, f'"{line}"' if line else "nothing said"])
