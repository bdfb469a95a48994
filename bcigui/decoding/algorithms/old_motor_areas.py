"""Spatial filters aimed at the motor area of each limb, from anatomy instead of from labels."""

from collections.abc import Sequence

import numpy as np

from bcigui.decoding.algorithms.matrices import mean_eigenvalue
from bcigui.eeg.arrays import Array
from bcigui.eeg.regions import angles_to, common_average, nearest

# Directions of C4 and CP4, C3 and CP3, Cz and CPz: each hand is served by the opposite side.
AREAS = {
    "left": np.array([[0.588, 0, 0.809], [0.565, -0.318, 0.761]]),
    "right": np.array([[-0.588, 0, 0.809], [-0.565, -0.318, 0.761]]),
    "foot": np.array([[0, 0, 1.0], [0, -0.309, 0.951]]),
}
_DEPTH = 0.6  # of the head's radius, from its centre
_FORWARD = np.array([0, 1.0, 0])  # a source in the wall of the central sulcus points this way
_RIDGE = 0.03
_REACH = 0.25  # radians; how far from its area a local filter draws on electrodes


def covered(positions: Array, classes: Sequence[str]) -> bool:
    """Say whether each class has a motor area with an electrode over it."""
    return np.isfinite(positions[:, 0]).sum() >= 6 and all(
        name in AREAS and nearest(positions, AREAS[name][0]) is not None for name in classes
    )


def beamformers(positions: Array, covariance: Array, name: str) -> tuple[Array, Array]:
    """Return minimum-variance filters for dipoles in the area of class `name`, and their weights.

    Each site has a radial dipole and, at half the weight, a tangential one.
    """
    placed = np.flatnonzero(np.isfinite(positions[:, 0]))
    fields = []
    for site in AREAS[name]:
        offsets = positions[placed] - _DEPTH * site
        falloff = np.linalg.norm(offsets, axis=1) ** 3
        fields += [offsets @ site / falloff, offsets @ _FORWARD / falloff]
    average = common_average(len(placed))
    referenced = average @ covariance[np.ix_(placed, placed)] @ average
    referenced += _RIDGE * mean_eigenvalue(referenced) * np.eye(len(placed))
    filters = np.zeros((len(positions), len(fields)))
    filters[placed] = np.linalg.solve(referenced, average @ np.transpose(fields))
    return filters / np.linalg.norm(filters, axis=0), np.tile([1, 0.5], len(AREAS[name])) / 3


def local_filter(positions: Array, during: Array, otherwise: Array, name: str) -> Array:
    """Return the filter near the area of class `name` whose power drops most `during` it.

    This is CSP with a penalty on each weight that grows with its distance from the area.
    """
    closeness = np.exp(-0.5 * (angles_to(positions, AREAS[name].T @ [0.7, 0.3]) / _REACH) ** 2)
    near = np.flatnonzero(closeness > 0.02)
    total, drop = ((otherwise + sign * during)[np.ix_(near, near)] for sign in (1, -1))
    penalty = _RIDGE * mean_eigenvalue(during + otherwise) / 2 * np.diag(closeness[near] ** -2)
    white = np.linalg.inv(np.linalg.cholesky(total + penalty)).T
    result = np.zeros(len(positions))
    result[near] = white @ np.linalg.eigh(white.T @ drop @ white)[1][:, -1]
    return result / np.linalg.norm(result)
