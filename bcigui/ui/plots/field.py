"""A smooth field over the scalp from values at electrodes, and the outlines of its levels."""

from dataclasses import dataclass

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.positions import flatten

_GRID = 72
_CORNERS = ((0, 0), (0, 1), (1, 1), (1, 0))  # of a cell, in order round it


@dataclass(frozen=True, eq=False)
class Field:
    """Values on a square grid, in the coordinates of `flatten`."""

    axis: Array  # (n,), for both x and y
    values: Array  # (n, n), indexed [y, x]
    margin: Array  # (n, n), positive on the head, within the cap and near an electrode


def interpolate(positions: Array, values: Array) -> Field:
    """Return the multiquadric spline through `values` at unit `positions` (channels, 3).

    Electrodes in one place count as one, with their mean.
    """
    sites, site_of = np.unique(positions.round(3) + 0.0, axis=0, return_inverse=True)
    means = np.bincount(site_of.ravel(), values) / np.bincount(site_of.ravel())
    between = _chords(sites, sites)
    spacing = float(np.median(np.sort(between)[:, 1])) if len(sites) > 1 else 0.0
    softness = 0.5 * max(spacing, 0.02)
    system = np.pad(
        np.hypot(between, softness) - 1e-4 * np.eye(len(sites)), (0, 1), constant_values=1
    )
    system[-1, -1] = 0
    weights = np.linalg.solve(system, np.append(means, 0))

    rim = max(1.0, float(np.hypot(*flatten(sites).T).max()))
    axis = np.linspace(-1.05, 1.05, _GRID) * rim
    x, y = np.meshgrid(axis, axis)
    tilt, azimuth = np.hypot(x, y).ravel() * np.pi / 2, np.arctan2(y, x).ravel()
    grid = np.column_stack(
        [np.sin(tilt) * np.cos(azimuth), np.sin(tilt) * np.sin(azimuth), np.cos(tilt)]
    )
    distances = _chords(grid, sites)
    field = np.hypot(distances, softness) @ weights[:-1] + weights[-1]
    nearest = -np.log(np.exp(-20 * distances).sum(axis=1)) / 20  # a minimum without creases
    reach = (0.6 if len(sites) > 3 else 0.35) - nearest.reshape(x.shape)
    hull = _inside_hull(flatten(sites), x, y) + np.clip(0.7 * spacing, 0.2, 0.3)
    return Field(axis, field.reshape(x.shape), np.min([rim - np.hypot(x, y), reach, hull], axis=0))


def _inside_hull(sites: Array, x: Array, y: Array) -> Array:
    """Return how far each point lies inside the convex hull of `sites`; outside, it is negative."""
    angles = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    outwards = np.array([np.cos(angles), np.sin(angles)])
    return np.min((sites @ outwards).max(axis=0) - np.dstack([x, y]) @ outwards, axis=-1)


def _chords(a: Array, b: Array) -> Array:
    return np.sqrt(np.maximum((a**2).sum(1)[:, None] + (b**2).sum(1) - 2 * a @ b.T, 0))


def outlines(field: Field, height: Array) -> list[Array]:
    """Return closed (points, 2) loops round where `height` and the margin are both positive.

    This is marching squares; a crossing is named by its grid points, the inner one first.
    """
    inside = (height > 0) & (field.margin > 0)
    count = inside[:-1, :-1].astype(int) + inside[1:, :-1] + inside[:-1, 1:] + inside[1:, 1:]
    size, flags = len(inside), inside.ravel().tolist()
    following: dict[tuple[int, int], tuple[int, int]] = {}
    for row, column in np.argwhere(count % 4).tolist():
        corners = [(row + down) * size + column + across for down, across in _CORNERS] * 3
        for start in range(4):
            if flags[corners[start + 1]] and not flags[corners[start]]:
                end = next(k for k in range(start + 2, start + 5) if not flags[corners[k]])
                following[corners[start + 1], corners[start]] = corners[end - 1], corners[end]
    loops = []
    while following:
        loop = [next(iter(following))]
        while loop[-1] in following:
            loop.append(following.pop(loop[-1]))
        loops.append(_crossings(field, height, *np.array(loop).T))
    return loops


def _crossings(field: Field, height: Array, inner: Array, outer: Array) -> Array:
    share = np.ones(len(inner))
    for surface in (height.ravel(), field.margin.ravel()):
        near, far = surface[inner], np.minimum(surface[outer], 0)
        share = np.minimum(share, near / (near - far))
    start, stop = (
        field.axis[np.column_stack(np.divmod(i, len(height))[::-1])] for i in (inner, outer)
    )
    return start + share[:, None] * (stop - start)
