"""Collects the figures that suit a training, and the comparison of all methods."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bcigui.analysis.evidence import COMPARE, Evidence
from bcigui.analysis.figures import Bars, Figure, Table
from bcigui.analysis.potentials import Potentials, potentials_figure
from bcigui.analysis.skill.assessment import Assessment
from bcigui.analysis.skill.wording import interval_text, percent
from bcigui.decoding.lab_decoders.classifier import reaches_slow_potentials
from bcigui.decoding.model import Model
from bcigui.errors import BciguiError, listing
from bcigui.plugin_host.faults import PluginError
from bcigui.training.evidence import accuracy, maps, rhythms, slow
from bcigui.training.evidence.inputs import FigureInputs, chance_line
from bcigui.training.methods.catalogue import Method, known_methods
from bcigui.training.validation.artifacts import eye_and_muscle_checks
from bcigui.training.validation.cross_validation import SCHEME_TITLES, choose_scheme, validate

_START = 0.7  # of the whole training's progress


def gather(
    model: Model,
    evidence: Evidence,
    inputs: FigureInputs,
    progress: Callable[[float, str], None],
    *,
    figures: bool,
    compare: bool,
) -> Evidence:
    """Return the model's `evidence` with its figures, a comparison of all methods, or both."""
    middle = _START + 0.05 * figures if compare else 1.0
    found: list[Figure] = []
    potentials = None
    if figures:
        progress(_START, "Preparing the figures")
        if inputs.trials.before_key or any(branch.is_slow for branch in inputs.branches):
            potentials = slow.average_potentials(inputs)
        makers = _makers(inputs, potentials)
        for number, make in enumerate(makers, 1):  # in turn, which bounds the memory
            found += make(inputs)
            progress(_START + (middle - _START) * number / len(makers), "Preparing the figures")
        if "muscle_activity" in model.artifacts:
            checks = eye_and_muscle_checks(
                inputs.task, model.rhythm_band, model.summary["accuracy"]
            )
            found += accuracy.muscle_figure(checks[1], model.assessment)
    if compare:
        eyes = any(notice.code == "eye_movements" for notice in model.warnings)
        found.append(
            comparison(
                inputs, eyes, lambda share, text: progress(middle + (1 - middle) * share, text)
            )
        )
    progress(1.0, "Done")
    return replace(evidence, figures=tuple(found), potentials=potentials)


def _makers(
    inputs: FigureInputs, potentials: Potentials | None
) -> list[Callable[[FigureInputs], list[Figure]]]:
    makers: list[Callable[[FigureInputs], list[Figure]]] = [
        *([] if inputs.branches[0].classifier else [maps.decoder_maps]),
        accuracy.validation_figure,
        accuracy.time_course,
    ]
    if inputs.task.settings.method in ("cva-frequency", "cva-time"):
        makers.append(maps.discriminant_power)
    if potentials:
        makers.append(lambda inputs: [potentials_figure(potentials)])
    if potentials and not inputs.branches[0].classifier:
        makers += [_error_against_time, slow.combination, maps.scp_maps]
    return [*makers, rhythms.spectra_figures, rhythms.erd_figures]


def _error_against_time(inputs: FigureInputs) -> list[Figure]:
    """The curve is about predicting the key, so it ends there even if the search went on."""
    task, trials = inputs.task, inputs.trials
    if trials.before_key and trials.window[1] <= 0 < trials.extent[1]:
        task = replace(task, trials=replace(trials, extent=(trials.extent[0], 0.0)))
    return slow.error_against_time(replace(inputs, fitted=replace(inputs.fitted, task=task)))


def comparison(
    inputs: FigureInputs, eyes_flagged: bool, progress: Callable[[float, str], None]
) -> Figure:
    methods = known_methods()
    scores, faults = _scores(inputs, methods, progress)
    ranked = sorted(scores, key=lambda name: -scores[name].accuracy)
    own, best = inputs.task.settings.method, scores[ranked[0]]
    suspect = [name for name in ranked if eyes_flagged and _is_slow(methods[name], inputs)]
    labels = tuple(f"{name} *" if name in suspect else name for name in ranked)
    rows = tuple(
        (
            f"{label} – {methods[name].title}",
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
    if inputs.trials.before_key and inputs.trials.extent[1] > 0:
        caption += " The windows may end after the key, so these are no predictions of it."
    if suspect:
        caption += " * Reads slow potentials, which eye movements could explain here."
    if missing := [name for name in methods if name not in (*scores, *faults)]:
        caption += f" Not possible with these data and settings: {listing(missing, 20)}."
    caption = " ".join([caption, *faults.values()])
    table = Table("", ("Method", "Accuracy", "95 % interval"), rows)
    return Figure(COMPARE, caption, (table, bars), 2)


def _is_slow(method: Method, inputs: FigureInputs) -> bool:
    band = inputs.task.settings.band or method.band
    return method.slow or bool(method.plugin and reaches_slow_potentials(band))


def _scores(
    inputs: FigureInputs, methods: dict[str, Method], progress: Callable[[float, str], None]
) -> tuple[dict[str, Assessment], dict[str, str]]:
    """Return each method's result, and the message of each plug-in that failed."""
    trials, settings, scores = inputs.trials, inputs.task.settings, {}
    faults: dict[str, str] = {}
    if inputs.validation:
        scores[settings.method] = inputs.validation.score
        scheme = inputs.validation.score.scheme
    else:
        scheme = choose_scheme(trials, replace(settings, cv="auto"))
    for number, (name, method) in enumerate(methods.items()):

        def report(share: float, number: int = number, title: str = method.title) -> None:
            progress((number + share) / len(methods), f"Comparing: {title}")

        if name not in scores:
            report(0)
            try:
                other = replace(settings, method=name, options={})
                other = settings if name == settings.method else other
                scores[name] = validate(trials, other, scheme, report, looks=len(methods)).score
            except BciguiError as error:
                if name == settings.method:
                    raise
                faults |= {name: str(error)} if isinstance(error, PluginError) else {}
    return scores, faults
