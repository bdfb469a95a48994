"""What the window and the report say first about a model, with or without its evidence."""

from dataclasses import dataclass
from typing import Literal

from bcigui.analysis.outcome import Outcome, interval_text, percent
from bcigui.analysis.skill.assessment import works_well
from bcigui.decoding.model import Model

Tone = Literal["good", "warning", "error"]

# Warnings about whether the result can be believed. They come before the notes on the files.
_URGENT = (
    "chosen_after_looking", "classes_assumed", "cue_locked", "duplicate_data", "electrode_failed",
    "eye_movements", "muscle_activity", "not_above_chance", "classes_in_blocks", "other_subject",
    "seen_in_training", "cue_unknown",
)  # fmt: skip


@dataclass(frozen=True)
class Headline:
    """The verdict, how to colour it, and the figures behind it."""

    verdict: str
    tone: Tone
    numbers: dict[str, str]  # caption → value, or "" if unknown; none at all without validation
    warnings: tuple[str, ...]
    codes: tuple[str, ...]  # of the warnings


def headline(model: Model, outcome: Outcome | None) -> Headline:
    summary = model.summary
    score = outcome.score if outcome else model.assessment
    if outcome:
        verdict, notices = outcome.verdict, [(n.code, n.message) for n in outcome.warnings]
    else:
        verdict = summary.get("verdict") or "Nothing is known about this decoder's accuracy."
        notices = [(n["code"], n["message"]) for n in summary.get("warnings", ())]
    notices = sorted(dict.fromkeys(notices), key=lambda notice: notice[0] not in _URGENT)
    accuracy = score.accuracy if score else summary.get("accuracy")
    above = score.above_chance if score else summary.get("above_chance")
    chance = score.chance if score else 1 / len(model.classes)
    doubts = {"muscle_activity", "chosen_after_looking", "not_checked", "other_subject"}
    if model.reads_slow_potentials:  # eye movements are slow, and hardly touch the rhythms
        doubts.add("eye_movements")
    doubted = any(code in doubts for code, _ in notices)
    tone: Tone = "warning"
    if accuracy is not None and not above:
        tone = "warning" if score and score.verdict == "too few trials" else "error"
    elif accuracy is not None and not doubted and works_well(accuracy, chance):
        tone = "good"
    numbers = {
        "Accuracy": percent(accuracy),
        "95 % interval": interval_text(score.interval) if score else "",
        "Chance level": percent(score.chance if score else None),
        "Chance could reach": percent(score.chance_limit if score else None),
        "Trials": str(score.n_trials if score else summary.get("n_trials", "")),
    }
    if score and score.n_disturbed:
        numbers["Of them void"] = str(score.n_disturbed)
    codes, messages = tuple(code for code, _ in notices), tuple(text for _, text in notices)
    return Headline(verdict, tone, {} if accuracy is None else numbers, messages, codes)


def without_figures(model: Model) -> str:
    """Return the sentence that stands in for a model's figures if it has none."""
    if model.method == "starter":
        return "A starter model has seen no trials of this person, so there is nothing to plot yet."
    return "This model comes without figures. Train it again to see them."


def model_facts(model: Model, outcome: Outcome | None) -> tuple[tuple[str, str], ...]:
    """Return what was used, chosen and dropped, or as much of it as the model itself knows."""
    person, session = model.history.person, model.history.session
    whose = ", session ".join(
        filter(None, [(person.name or person.subject) if person else "not known", session])
    )
    if outcome:
        return (("Subject", whose), *outcome.facts)
    band = model.summary.get("band")
    rows = {
        "Subject": whose,
        "Files": ", ".join(model.history.files),
        "Classes": ", ".join(model.classes),
        "Paradigm": model.paradigm,
        "Method": model.method,
        "Band": f"{band[0]:g}–{band[1]:g} Hz" if band else "",
        "Window": f"{model.window[0]:g} to {model.window[1]:g} s",
        "Channels": ", ".join(model.channels),
    }
    return tuple((label, text) for label, text in rows.items() if text)
