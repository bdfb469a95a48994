"""Collects the figures that suit a training, the most useful first."""

from collections.abc import Callable
from dataclasses import replace

from bcigui.analysis.evidence import Evidence
from bcigui.analysis.figures import Figure
from bcigui.analysis.potentials import Potentials, potentials_figure
from bcigui.decoding.model import Model
from bcigui.training.evidence import accuracy, maps, rhythms, slow
from bcigui.training.evidence.comparison import comparison
from bcigui.training.evidence.inputs import FigureInputs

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
        maps.decoder_maps,
        accuracy.validation_figure,
        accuracy.time_course,
    ]
    if inputs.task.settings.method.startswith("cva"):
        makers.append(maps.discriminant_power)
    if potentials:
        makers.append(lambda inputs: [potentials_figure(potentials)])
        makers += [slow.error_against_time, slow.combination, maps.scp_maps]
    return [*makers, rhythms.spectra_figures, rhythms.erd_figures]
