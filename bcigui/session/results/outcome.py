"""The test of a design's primary outcome, from each person's hit rates over the sessions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bcigui.analysis.across_people import Estimate, against_zero, between_groups, weights_for
from bcigui.eeg.arrays import Array
from bcigui.paradigms.design import crossover

# They only weigh people against each other: a hit's variance, and that of a good or a bad day.
_OF_A_TRIAL, _OF_A_DAY = 0.2, 0.05**2


@dataclass(frozen=True)
class Contrast:
    title: str
    estimate: Estimate  # in shares of hits, or those per session
    sizes: tuple[int, ...]  # how many people on each side have the outcome


def outcomes(rates: Array, counts: Array, kind: str, sessions: Array) -> tuple[Array, Array]:
    """Return each person's outcome over the mask `sessions`, and its variance; NaN without one.

    `rates` and `counts` are (people, sessions), with NaN and 0 where a session is missing.
    """
    x, last = np.arange(rates.shape[1], dtype=float), np.flatnonzero(sessions)[-1]
    is_used = (counts > 0) & sessions & ((x == last) | (kind != "last"))
    variances = _OF_A_DAY + _OF_A_TRIAL / np.maximum(counts, 1)
    weights = is_used / variances
    has_one = is_used.sum(axis=1) >= (2 if kind == "slope" else 1)
    with np.errstate(invalid="ignore", divide="ignore"):
        if kind == "slope":
            centred = x - (weights @ x / weights.sum(axis=1))[:, None]
            shares = weights * centred / np.sum(weights * centred**2, axis=1, keepdims=True)
        else:
            shares = weights / weights.sum(axis=1, keepdims=True)
    shares[~has_one] = np.nan
    return np.sum(shares * np.nan_to_num(rates), axis=1), np.sum(shares**2 * variances, axis=1)


def tested_values(
    rates: Array, counts: Array, design: Mapping[str, Any], chance: float
) -> tuple[Array, Array]:
    """Return the one number that each person gives to the test, and its variance."""
    kind, groups, every = design["outcome"], design["groups"], np.ones(rates.shape[1], bool)
    if len(groups) == 1:
        return outcomes(rates - chance * (kind != "slope"), counts, kind, every)
    rates = rates - _common_course(rates, counts)
    if not (crossed := crossover(groups, len(every))):
        return outcomes(rates, counts, kind, every)
    (a, of_a), (b, of_b) = (outcomes(rates, counts, kind, np.array(s)) for s in crossed[1])
    return (a - b) / 2, (of_a + of_b) / 4


def contrasts(
    rates: Array, counts: Array, group_of: Sequence[str], design: Mapping[str, Any], chance: float
) -> list[Contrast]:
    """Set the first group against each other one, or a crossover's conditions, or one against 0."""
    groups, member = design["groups"], np.array(group_of, str)
    first, (values, variances) = groups[0]["name"], tested_values(rates, counts, design, chance)
    if len(groups) == 1 and (has := np.isfinite(values)).any():
        estimate = against_zero(values[has], weights_for(values[has], variances[has]))
        title = first if design["outcome"] == "slope" else f"{first} − chance level"
        return [Contrast(title, estimate, (int(has.sum()),))]
    title = (crossover(groups, rates.shape[1]) or ("",))[0]
    found = []
    for other in (each["name"] for each in groups[1:]):
        has = np.isfinite(values) & np.isin(member, [first, other])
        is_first = member[has] == first
        if is_first.any() and not is_first.all():
            weights = weights_for(values[has], variances[has])
            estimate = between_groups(values[has], weights, is_first, len(groups) - 1)
            sizes = int(is_first.sum()), int((~is_first).sum())
            found.append(Contrast(title or f"{first} − {other}", estimate, sizes))
    return found


def _common_course(rates: Array, counts: Array) -> Array:
    """Return what each session adds for everybody, whatever their group.

    Without this, a group whose people leave early would seem to differ where all learn alike.
    """
    people, sessions = np.nonzero(counts)
    design = np.hstack([np.eye(len(rates))[people], np.eye(rates.shape[1])[sessions]])
    return np.asarray(np.linalg.lstsq(design, rates[people, sessions])[0][len(rates) :])
