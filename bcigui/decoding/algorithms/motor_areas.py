"""A decoder of imagined movements that comes from anatomy instead of from labels.

Imagining a movement weakens the µ and β rhythms over that limb's motor area. So each class is
scored by how weak they are there, through spatial filters that need only an unlabelled covariance.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bcigui.decoding.algorithms.matrices import (
    mean_eigenvalue,
    packed,
    symmetric_function,
    traces,
    unpacked,
)
from bcigui.eeg.arrays import Array
from bcigui.eeg.filters import Band
from bcigui.eeg.scalp import common_average, nearest

BROAD_BAND = (8.0, 30.0)  # of the covariance that the filters are made from
# Band → its weight. The lower µ band weakens all over the motor strip, whichever limb is imagined,
# so it has no weight until labels give it one.
BANDS: dict[Band, float] = {
    (8.0, 10.0): 0.0,
    (10.0, 14.0): 2.0,
    (14.0, 20.0): 0.75,
    (20.0, 30.0): 0.75,
}
ELECTRODES = {"left": "C4", "right": "C3", "foot": "Cz"}  # a hand is served by the opposite side
AREAS = {**{name: (name,) for name in ELECTRODES}, "hands": ("left", "right")}  # that weaken
# Classes in which none of those areas weakens. The tongue's own lies at the rim of most caps.
WITHOUT_AREA = ("tongue", "rest", "idle")

# Sites as (direction, weight). Those of weight 0 are there for learning to use.
_LEFT_HEMISPHERE = (
    ((-0.588, 0.0, 0.809), 2.0),  # C3
    ((-0.565, -0.318, 0.761), 1.0),  # CP3
    ((-0.309, 0.0, 0.951), 0.0),  # C1
    ((-0.809, 0.0, 0.588), 0.0),  # C5
    ((-0.565, 0.318, 0.761), 0.0),  # FC3
    ((-0.294, -0.309, 0.905), 0.0),  # CP1
    ((-0.769, -0.309, 0.559), 0.0),  # CP5
    ((-0.4, -0.6, 0.69), 0.0),  # P3
)
_MIDLINE = (((0.0, 0.0, 1.0), 2.0), ((0.0, -0.309, 0.951), 1.0))  # Cz, CPz
_SITES = {
    "right": [(np.array(site), weight) for site, weight in _LEFT_HEMISPHERE],
    "left": [(np.array(site) * [-1, 1, 1], weight) for site, weight in _LEFT_HEMISPHERE],
    "foot": [(np.array(site), weight) for site, weight in _MIDLINE],
}
_DEPTH = 0.6  # of a source, in head radii from the head's centre
_FORWARD = np.array([0, 1.0, 0])  # a source in the wall of the central sulcus points this way
_RIDGE = 0.03  # of the mean eigenvalue
_FEWEST_FOR_AVERAGE = 8  # the mean of fewer electrodes holds too much of the rhythms themselves
_AT_SITE = 0.25  # radians


@dataclass(frozen=True, eq=False)
class MotorPrior:
    """Spatial filters, and what the log power of each adds to each class's score in one band."""

    filters: Array  # (channels, filters)
    weights: Array  # (classes, filters)
    mirror: Array  # (filters,): the index of the same filter on the other hemisphere


def missing_electrodes(positions: Array, classes: Sequence[str]) -> list[str]:
    """Return the electrodes that would have to be added, so that each limb has one of its own."""
    areas = (area for name in classes for area in AREAS.get(name, ()))
    sites = {ELECTRODES[area]: _SITES[area][0][0] for area in areas}
    free, missing = positions.copy(), []
    for electrode, site in sites.items():
        if (found := nearest(free, site)) is None:
            missing.append(electrode)
        else:
            free[found] = np.nan
    return missing


def covered(positions: Array, classes: Sequence[str]) -> bool:
    """Say whether anatomy can tell these classes apart on a cap with these positions."""
    limbs = [name for name in classes if name not in WITHOUT_AREA]
    known = len(limbs) >= max(1, len(classes) - 1) and all(name in AREAS for name in limbs)
    return known and not missing_electrodes(positions, limbs)


def motor_prior(positions: Array, covariance: Array, classes: Sequence[str]) -> MotorPrior:
    """Return the filters and weights for a cap that is `covered`.

    `covariance` is that of the channels in `BROAD_BAND`. Channels without a position get no weight.
    """
    placed = np.flatnonzero(np.isfinite(positions[:, 0]))
    dipoles = _DipoleFilters(positions[placed], covariance[np.ix_(placed, placed)])
    columns: list[Array] = []
    mirror: list[int] = []
    owners, shares = [], []
    for group in _site_groups(positions, classes):
        for sources in zip(*(dipoles.at(site) for _, site, _ in group), strict=True):
            if not all(column.any() for column, _ in sources):
                continue  # no electrode sees this source: a tangential one, from its own row
            mirror += reversed(range(len(columns), len(columns) + len(group)))
            for (owner, _, weight), (column, share) in zip(group, sources, strict=True):
                columns.append(column / np.linalg.norm(column))
                owners.append(owner)
                shares.append(weight * share)
    filters = np.zeros((len(positions), len(columns)))
    filters[placed] = np.transpose(columns)
    areas = [AREAS.get(name, ()) for name in classes]
    own = np.array([[owner in each for owner in owners] for each in areas]) * np.array(shares)
    # With the plain mean of its two areas, hands could never score above both left and right.
    lengths = np.sqrt([[len(each)] for each in areas])
    weights = -lengths * own / own.sum(axis=1, keepdims=True).clip(1e-30)
    return MotorPrior(filters, weights - weights.mean(axis=0), np.array(mirror))


def _site_groups(positions: Array, classes: Sequence[str]) -> list[list[tuple[str, Array, float]]]:
    """Return (limb, site, weight) in mirrored pairs, and alone for the midline.

    A site of weight 0 is left out unless an electrode lies on it.
    """
    pairs = zip(_SITES["left"], _SITES["right"], strict=True)
    groups = [[("left", *left), ("right", *right)] for left, right in pairs]
    if not set(classes) <= {"left", "right"}:
        groups += [[("foot", *site)] for site in _SITES["foot"]]
    return [
        group
        for group in groups
        if any(weight or nearest(positions, at, _AT_SITE) is not None for _, at, weight in group)
    ]


class _DipoleFilters:
    """Makes spatial filters that pick up a dipole in a spherical head."""

    def __init__(self, positions: Array, covariance: Array) -> None:
        n = len(positions)
        reference = common_average(n) if n >= _FEWEST_FOR_AVERAGE else np.eye(n)
        covariance = reference @ covariance @ reference
        covariance += (_RIDGE * mean_eigenvalue(covariance) or 1.0) * np.eye(n)
        inverse_root = symmetric_function(covariance, lambda values: values**-0.5)
        self._positions = positions
        self._sharp = reference @ inverse_root @ inverse_root @ reference
        self._broad = reference @ inverse_root @ reference

    def at(self, site: Array) -> list[tuple[Array, float]]:
        """Return three filters for a site, each with its weight.

        For a dipole with the scalp field f, Σ⁻¹f is the minimum-variance filter. There is one for
        a radial and one for a tangential dipole. Σ^(−1/2)f cancels less noise, but still works
        where the source is not quite at the site.
        """
        offsets = self._positions - _DEPTH * site
        falloff = np.linalg.norm(offsets, axis=1) ** 3
        radial, tangential = offsets @ site / falloff, offsets @ _FORWARD / falloff
        tangential[np.abs(tangential) < 0.01 * np.abs(radial).max()] = 0
        return [
            (self._sharp @ radial, 1.0),
            (self._sharp @ tangential, 0.5),
            (self._broad @ radial, 1.0),
        ]


def typical_covariance(covs: Array) -> Array:
    """Return the mean of covariances, each scaled to one total power so that none dominates.

    `covs` is (windows, n, n), or packed.
    """
    triangles = packed(covs)
    weights = 1 / traces(triangles).clip(1e-30) / len(triangles)
    return unpacked(weights[None] @ triangles)[0]
