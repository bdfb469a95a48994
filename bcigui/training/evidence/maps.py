"""Scalp maps of a decoder's patterns and filters."""

from dataclasses import replace

import numpy as np

from bcigui.analysis.figures import Figure
from bcigui.analysis.outcome import PATTERNS
from bcigui.eeg.arrays import Array
from bcigui.training.evidence import components
from bcigui.training.evidence.components import Component
from bcigui.training.evidence.inputs import FigureInputs, columns_for
from bcigui.training.evidence.variates import cva_components
from bcigui.training.methods import slow_methods

_EIGENVALUE = (
    "The eigenvalue λ is the named class's share of the source's power in the training trials; "
    "0.5 is of no use. A source's sign means nothing."
)
_HANDS = "A hand weakens the opposite side, so the source near C3 is the stronger one for left."
_SLOW = "A slow map is the potential that goes with a higher score for the named class."
_SCP = f"A slow source counts as stronger where it lies further from zero. {_EIGENVALUE}"
_FILTERS = (
    "The weight of each channel behind the patterns, in the same order, scaled to the largest. "
    "Filters also cancel noise, so they look rougher: judge the place of a source by its pattern."
)


def decoder_maps(inputs: FigureInputs) -> list[Figure]:
    found, caption = _taken_apart(inputs)
    filters = tuple(
        inputs.on_scalp(c.title, _relative(c.weights), ("Filter", "weight"), c.subtitle)
        for c in found
    )
    return [
        _patterns(inputs, PATTERNS, caption, found),
        Figure("Filters", _FILTERS, filters, columns_for(len(filters))),
    ]


def scp_maps(inputs: FigureInputs) -> list[Figure]:
    """Return the patterns of CSP-SCP, unless they are the decoder's own and already shown."""
    task = inputs.task
    # Covariances of slow potentials may have too low a rank to be diagonalised all at once.
    task = replace(task, settings=replace(task.settings, multiclass="one-vs-rest"))
    maps = slow_methods.csp_scp(task).maps
    if task.settings.method == "csp-scp" or maps is None:
        return []
    inputs = replace(inputs, fitted=replace(inputs.fitted, task=task))
    caption = f"The slow sources that CSP-SCP finds in the training trials. {_SCP}"
    return [_patterns(inputs, "CSP-SCP patterns", caption, components.scp_components(inputs, maps))]


def _patterns(inputs: FigureInputs, title: str, caption: str, found: list[Component]) -> Figure:
    panels = tuple(inputs.on_scalp(c.title, c.pattern, c.scale, c.subtitle) for c in found)
    return Figure(title, caption + inputs.layout_note, panels, columns_for(len(panels)))


def _taken_apart(inputs: FigureInputs) -> tuple[list[Component], str]:
    """Return the decoder's components, and a caption that says what they are."""
    method, maps = inputs.task.settings.method, inputs.fitted.fit.maps
    own = "Where the sources that the decoder's CSP filters pick up lie on the scalp."
    if method.startswith("cva"):
        return cva_components(inputs), (
            "How each channel's power correlates, within the classes, with the decoder's canonical "
            "variates. Positive rises with the named class. The eigenvalue λ is the "
            "variance between the classes over that within them."
        )
    if method == "csp-scp" and maps:
        caption = "Where the slow sources that the decoder's CSP-SCP filters pick up lie."
        return components.scp_components(inputs, maps), f"{caption} {_SCP}"
    if not inputs.reads_rhythms:
        return components.slow_components(inputs, len(inputs.task.classes) == 2), (
            "The slow potential that goes with a higher score for the named class. A hand's "
            "readiness potential is negative over the opposite side; a frontal peak means eyes."
        )
    if method == "filter-bank":
        found, caption = components.bank_components(inputs), own
    elif method in ("csp", "prob") and maps:
        found, caption = components.csp_components(inputs, maps), own
    else:
        found = components.leading_components(inputs)
        caption = (
            "The sources whose power moves the output most. They summarise the decoder's weights, "
            "and are not filters that it applies."
        )
    caption = f"{caption} {_EIGENVALUE}"
    if set(inputs.task.classes) == {"left", "right"}:
        caption = f"{caption} {_HANDS}"
    if any(branch.is_slow for branch in inputs.branches):
        n = len(inputs.task.classes)
        slow = components.slow_components(inputs, every_part=False)
        return [*found[:n], *slow, *found[n:]], f"{caption} {_SLOW}"
    return found, caption


def _relative(weights: Array) -> Array:
    """Scale to the largest weight, and leave out the channels that have none."""
    return np.where(weights == 0, np.nan, weights / max(np.abs(weights).max(), 1e-300))
