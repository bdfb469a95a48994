"""Validates every method on the same folds, and makes a table and bars of the results."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bcigui.analysis.evidence import COMPARE
from bcigui.analysis.figures import Bars, Figure, Table
from bcigui.analysis.skill.assessment import Assessment
from bcigui.analysis.skill.wording import interval_text, percent
from bcigui.errors import BciguiError, listing
from bcigui.training.evidence.inputs import FigureInputs, chance_line
from bcigui.training.methods.catalogue import METHODS
from bcigui.training.validation.cross_validation import SCHEME_TITLES, choose_scheme, validate


def comparison(
    inputs: FigureInputs, eyes_flagged: bool, progress: Callable[[float, str], None]
) -> Figure:
    scores = _scores(inputs, progress)
    ranked = sorted(scores, key=lambda name: -scores[name].accuracy)
    own, best = inputs.task.settings.method, scores[ranked[0]]
    suspect = [name for name in ranked if eyes_flagged and METHODS[name].slow]
    labels = tuple(f"{name} *" if name in suspect else name for name in ranked)
    rows = tuple(
        (
            f"{label} – {METHODS[name].title}",
            percent(scores[name].accuracy),
            interval_text(scores[name].interval),
        )
        for name, label in zip(ranked, labels, strict=True)
    )
    bars = Bars(
        "",
        "Accuracy (%)",
        labels,
        100 * np.array([scores[name].accuracy for name in ranked]),
        100 * np.array([scores[name].interval for name in ranked]),
        chance_line(max(scores.values(), key=lambda score: score.chance_limit)),
        ranked.index(own) if own in ranked else None,
        (0, 100),
    )
    caption = (
        f"All methods, validated on the same folds ({SCHEME_TITLES[best.scheme]}). This model's "
        "method is in colour. Where the 95 % intervals overlap, the order may be luck. The best of "
        "so many results is partly luck too, so chance reaches higher here than for one method. "
        "Expect less from the best one on a new run."
    )
    if suspect:
        caption += " * Reads slow potentials, which eye movements could explain here."
    if missing := [name for name in METHODS if name not in scores]:
        caption += f" Not possible with these data and settings: {listing(missing, 20)}."
    table = Table("", ("Method", "Accuracy", "95 % interval"), rows)
    return Figure(COMPARE, caption, (table, bars), 2)


def _scores(inputs: FigureInputs, progress: Callable[[float, str], None]) -> dict[str, Assessment]:
    trials, settings, scores = inputs.trials, inputs.task.settings, {}
    if inputs.validation:
        scores[settings.method] = inputs.validation.score
        scheme = inputs.validation.score.scheme
    else:
        scheme = choose_scheme(trials, replace(settings, cv="auto"))
    for number, (name, method) in enumerate(METHODS.items()):

        def report(share: float, number: int = number, title: str = method.title) -> None:
            progress((number + share) / len(METHODS), f"Comparing: {title}")

        if name not in scores:
            report(0)
            try:
                other = replace(settings, method=name)
                scores[name] = validate(trials, other, scheme, report, looks=len(METHODS)).score
            except BciguiError:
                if name == settings.method:
                    raise
    return scores
