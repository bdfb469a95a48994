"""A smooth field over the whole scalp from values at the electrodes, and its contours."""

from collections.abc import Iterator

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.positions import flatten

_GRID = 64


def scalp_field(positions: Array, values: Array) -> tuple[Array, Array, Array]:
    """Return x, y and the field on a grid that fills the head, in the coordinates of `flatten`.

    The field passes through `values` at the unit `positions` (channels, 3). It is a sum of Matérn
    kernels, which fades to zero far from the cap. A spline would grow there, and show sources
    that no electrode measured. Electrodes in one place count as one, with their mean.
    """
    sites, site_of = np.unique(positions.round(3) + 0.0, axis=0, return_inverse=True)
    means = np.bincount(site_of.ravel(), values) / np.bincount(site_of.ravel())
    gaps = np.sort(_distances(sites, sites))[:, min(1, len(sites) - 1)]  # to the next electrode
    width = float(np.clip(0.75 * np.median(gaps), 0.2, 0.35))  # in head radii
    weights = np.linalg.solve(_kernel(sites, sites, width) + 1e-5 * np.eye(len(sites)), means)
    x, y = _disc(max(1.0, float(np.hypot(*flatten(sites).T).max())))
    tilt, azimuth = np.hypot(x, y).ravel() * np.pi / 2, np.arctan2(y, x).ravel()
    grid = [np.sin(tilt) * np.cos(azimuth), np.sin(tilt) * np.sin(azimuth), np.cos(tilt)]
    return x, y, (_kernel(np.column_stack(grid), sites, width) @ weights).reshape(x.shape)


def filled_contours(
    positions: Array, values: Array, levels: range
) -> Iterator[tuple[int, Array, Array]]:
    """Yield each level from zero outwards, with the outline of the area that reaches it.

    An outline is (points, 2), and for each point whether it is joined to the next. Level 0 is
    the whole head, so each area is meant to be painted over the ones before.
    """
    from contourpy import contour_generator

    contours = contour_generator(*scalp_field(positions, values), fill_type="ChunkCombinedCode")
    for level in sorted(levels, key=abs):
        low, high = level - 0.5 if level > 0 else -np.inf, level + 0.5 if level < 0 else np.inf
        points, codes = (chunks[0] for chunks in contours.filled(low, high))
        if isinstance(points, np.ndarray):
            yield level, points, np.append(np.asarray(codes)[1:] != 1, False)  # 1 starts a loop


def _disc(radius: float) -> tuple[Array, Array]:
    """Return a square grid that is bent so that its border is a circle."""
    u, v = np.meshgrid(*[np.linspace(-1, 1, _GRID)] * 2)
    return radius * u * np.sqrt(1 - v**2 / 2), radius * v * np.sqrt(1 - u**2 / 2)


def _kernel(a: Array, b: Array, width: float) -> Array:
    distances = _distances(a, b) / width
    return (1 + distances) * np.exp(-distances)


def _distances(a: Array, b: Array) -> Array:
    return np.sqrt(np.maximum((a**2).sum(axis=1)[:, None] + (b**2).sum(axis=1) - 2 * a @ b.T, 0))
