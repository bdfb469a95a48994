"""The table of methods across subjects, with their means and paired tests."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bcigui.analysis.across_people import FEWEST_PAIRS, Estimate, against_zero, mean_of
from bcigui.analysis.figures import Figure, Table
from bcigui.errors import Notice, listing
from bcigui.session.results.comparing import Entry
from bcigui.session.results.parts import Part, Report, number, p_text, with_interval

_DOUBTFUL = {
    "eye_movements": "eye movements",
    "muscle_activity": "muscle activity",
    "classes_in_blocks": "classes that came in blocks",
    "events_in_cycle": "classes that may be a trial's phases",
    "other_subject": "several people's EEG",
    "after_key": "a window that ends after the key, and so predicts nothing",
}
_TIMING = {
    "emg_onset": ("EMG onset (ms)", 1000),
    "error_at_emg_onset": ("EEG error there (%)", 100),
    "reaction_time": ("Reaction time (ms)", 1000),
}


class MethodResult(NamedTuple):
    method: str
    n_subjects: int
    mean: Estimate
    difference: Estimate | None  # from the first method


def paired_tests(entries: Sequence[Entry]) -> list[MethodResult]:
    """Return each method's mean and, but for the first, its difference from the first."""
    names = list(dict.fromkeys(entry["method"] for entry in entries))
    table = np.array([entry["accuracy"] for entry in entries], float).reshape(-1, len(names))
    table = table[np.isfinite(table).all(axis=1)]
    rows = []
    for name, own in zip(names, table.T, strict=True):
        mean, effect = mean_of(own), None
        if name != names[0] and len(own):
            effect = against_zero(own - table[:, 0], np.ones(len(own)), len(names) - 1)
        rows.append(MethodResult(name, len(own), mean, effect))
    return rows


def comparison_report(root: Path, entries: Sequence[Entry], warnings: Sequence[Notice]) -> Report:
    tests = paired_tests(entries)
    names = [each.method for each in tests]
    timing = {
        key: each for key, each in _TIMING.items() if any(e[key] is not None for e in entries)
    }
    rows, remarks = [], []
    for own in (entries[at : at + len(names)] for at in range(0, len(entries), len(names))):
        known = next((entry for entry in own if not entry["problem"]), own[0])
        extras = (
            number(factor * np.array(known[key], float), 0) for key, (_, factor) in timing.items()
        )
        cells = (str(known["n_trials"] or "–"), *map(_cell, own), *extras)
        rows.append((known["subject"], *cells))
        remarks += [
            f"{known['subject']}: {text}"
            for text in dict.fromkeys(e["problem"] for e in own)
            if text
        ]
    header = (
        "Subject",
        "Trials",
        *(f"{name} (%)" for name in names),
        *(t for t, _ in timing.values()),
    )
    summary = Table(
        "",
        (
            "Method",
            "Subjects",
            "Mean % (95 % interval)",
            f"Points over {names[0]} (95 % interval)",
            "p",
        ),
        tuple(map(_summary_row, tests)),
    )
    doubts = dict.fromkeys(
        w["code"] for e in entries for w in e["warnings"] if w["code"] in _DOUBTFUL
    )
    schemes = listing(dict.fromkeys(entry["cv"] for entry in entries if entry["cv"]))
    sentences = (
        "Each subject's validated accuracy, on the same folds for all methods (validation: "
        f"{schemes or 'none'}). Brackets mark one that chance could reach. The means take the "
        "subjects who have every method.",
        f"The paired test flips the signs of the differences, and needs {FEWEST_PAIRS} subjects. "
        "It allows for the number of methods, but not for other tries of yours." * (len(names) > 1),
        f"* marks a training that warned of {listing(map(_DOUBTFUL.get, doubts))}." * bool(doubts),
        *remarks,
    )
    tables = (summary, Table("", header, tuple(rows)))
    keys = ("subject", "method", "accuracy", "above_chance", "n_trials", "cv", *_TIMING, "problem")
    numbers: list[Sequence[object]] = [(*keys, "warnings")]
    numbers += [(*map(e.get, keys), " ".join(w["code"] for w in e["warnings"])) for e in entries]
    part = Part(
        Figure("Methods across subjects", " ".join(filter(None, sentences)), tables), numbers
    )
    cautions = (
        "Some of this EEG was simulated or replayed." * any(e["real"] is False for e in entries),
        "The subjects differ in their classes, so the means mix different tasks."
        * (len({tuple(entry["classes"]) for entry in entries if entry["classes"]}) > 1),
    )
    return Report(root.absolute().name, tuple(filter(None, cautions)), (part,), tuple(warnings))


def _cell(entry: Entry) -> str:
    if entry["accuracy"] is None:
        return "–"
    text = number(100 * entry["accuracy"])
    is_doubtful = any(each["code"] in _DOUBTFUL for each in entry["warnings"])
    return (text if entry["above_chance"] else f"({text})") + "*" * is_doubtful


def _summary_row(test: MethodResult) -> tuple[str, ...]:
    method, n_subjects, mean, effect = test
    compared = (with_interval(effect, 100), p_text(effect.p)) if effect else ("", "")
    return method, str(n_subjects), with_interval(mean, 100), *compared
