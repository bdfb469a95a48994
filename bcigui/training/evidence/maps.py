"""Scalp maps of a decoder's patterns and filters."""

from dataclasses import replace

import numpy as np

from bcigui.analysis.evidence import PATTERNS
from bcigui.analysis.figures import Bars, Figure, ScalpMap
from bcigui.eeg.arrays import Array
from bcigui.training.evidence import components
from bcigui.training.evidence.components import Component
from bcigui.training.evidence.inputs import FigureInputs, columns_for
from bcigui.training.evidence.variates import cva_components
from bcigui.training.methods import slow_methods

_NAMED = "Each is named for the class that weakens it; λ is that class's share of its power."
_SLOW = 'A "slow" map shows the potential that goes with the named class.'
_SCP = (
    "Each is named for the class whose slow potential stands out. λ is that class's share of the "
    "source's power; 0.5 means no difference."
)
_FILTERS = (
    "The weight that each channel gets, in the order of the patterns. Filters also cancel noise, "
    "so they look rough. To locate a source, use its pattern."
)


def decoder_maps(inputs: FigureInputs) -> list[Figure]:
    found, caption = _sources(inputs)
    filters = tuple(_map(inputs, c, _relative(c.weights), ("Filter", "weight")) for c in found)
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
    panels = tuple(_map(inputs, c, c.pattern, c.scale) for c in found)
    return Figure(title, caption + inputs.layout_note, panels, columns_for(len(panels)))


def _map(
    inputs: FigureInputs, source: Component, values: Array, scale: tuple[str, str]
) -> ScalpMap | Bars:
    panel = inputs.on_scalp(source.title, values, scale, source.subtitle)
    if isinstance(panel, ScalpMap) and len(source.classes) == 1:
        return replace(panel, class_name=source.classes[0])
    return panel


def _sources(inputs: FigureInputs) -> tuple[list[Component], str]:
    """Return the decoder's sources, and a caption that says what they are."""
    method, maps = inputs.task.settings.method, inputs.fitted.fit.maps
    own = "The sources that the decoder's CSP filters pick up."
    if method.startswith("cva"):
        return cva_components(inputs), (
            "How each channel's power correlates with the decoder's canonical variates. The named "
            "class weakens the rhythm where this is positive. A larger λ separates classes better."
        )
    if method == "csp-scp" and maps:
        caption = "The slow sources that the decoder's CSP-SCP filters pick up."
        return components.scp_components(inputs, maps), f"{caption} {_SCP}"
    if not inputs.reads_rhythms:
        return components.slow_components(inputs, len(inputs.task.classes) == 2), (
            "The slow potential that goes with the named class. Expect it to be negative opposite "
            "the hand. A peak at the forehead comes from the eyes."
        )
    if method == "filter-bank":
        found, caption = components.bank_components(inputs), own
    elif method in ("csp", "prob") and maps:
        found, caption = components.csp_components(inputs, maps), own
    else:
        found = components.leading_components(inputs)
        caption = "The sources that best summarise the decoder."
    caption = f"{caption} {_NAMED}"
    if "right" in inputs.task.classes:
        caption += " Expect the right hand over C3."
    if any(branch.is_slow for branch in inputs.branches):
        n = len(inputs.task.classes)
        slow = components.slow_components(inputs, every_part=False)
        return [*found[:n], *slow, *found[n:]], f"{caption} {_SLOW}"
    return found, caption


def _relative(weights: Array) -> Array:
    """Scale to the largest weight, and leave out the channels that have none."""
    return np.where(weights == 0, np.nan, weights / max(np.abs(weights).max(), 1e-300))
