"""What the window and the report say about a model, beside its verdict."""

from bcigui.analysis.evidence import Evidence
from bcigui.analysis.skill.wording import interval_text, percent
from bcigui.decoding.model import Model
from bcigui.eeg.run_record import origin_of
from bcigui.errors import Notice

# Warnings about whether the result can be believed. They come before the notes on the files.
_URGENT = (
    "chosen_after_looking", "classes_assumed", "cue_locked", "duplicate_data", "electrode_failed",
    "eye_movements", "muscle_activity", "not_above_chance", "classes_in_blocks", "other_subject",
    "seen_in_training", "cue_unknown", "after_key",
)  # fmt: skip


def ordered_warnings(model: Model) -> list[Notice]:
    return sorted(dict.fromkeys(model.warnings), key=lambda notice: notice.code not in _URGENT)


def validation_figures(model: Model) -> dict[str, str]:
    """Return caption → value, or "" where an old model file does not give it."""
    if not (score := model.assessment):
        return {}
    is_whole = bool(score.scheme)
    return {
        "Accuracy": percent(score.accuracy),
        "95 % interval": interval_text(score.interval) if is_whole else "",
        "Chance level": percent(score.chance) if is_whole else "",
        "Chance could reach": percent(score.chance_limit) if is_whole else "",
        "Trials": str(score.n_trials),
        **({"Of them void": str(score.n_disturbed)} if score.n_disturbed else {}),
    }


def origin_note(model: Model) -> str:
    """Return a sentence if the model's EEG did not come from a person under the cap."""
    kinds = [run.source_kind for run in model.history.runs] or [model.history.source_kind]
    origins = set(map(origin_of, kinds))
    which = "The EEG" if len(origins) == 1 else "Some of the EEG"
    if "simulated" in origins:
        return f"{which} was simulated, so these figures say nothing about a person."
    return f"{which} was replayed from a file." if "replayed" in origins else ""


def without_figures(model: Model) -> str:
    """Return the sentence that stands in for a model's figures if it has none."""
    if model.method == "starter":
        return "A starter model has seen no trials of this person, so there is nothing to plot yet."
    return "This model comes without figures. Train it again to see them."


def model_facts(model: Model, evidence: Evidence | None) -> tuple[tuple[str, str], ...]:
    """Return what was used, chosen and dropped, or as much of it as the model itself knows."""
    person, session = model.history.person, model.history.session
    whose = ", session ".join(
        filter(None, [(person.name or person.subject) if person else "not known", session])
    )
    source = {"Source": note} if (note := origin_note(model)) else {}
    if evidence:
        return (("Subject", whose), *source.items(), *evidence.facts)
    band = model.band
    rows = {
        "Subject": whose,
        **source,
        "Files": ", ".join(model.history.files),
        "Classes": ", ".join(model.classes),
        "Paradigm": model.paradigm,
        "Method": model.method,
        "Band": f"{band[0]:g}–{band[1]:g} Hz" if band else "",
        "Window": f"{model.window[0]:g} to {model.window[1]:g} s",
        "Channels": ", ".join(model.channels),
    }
    return tuple((label, text) for label, text in rows.items() if text)
