"""A cap on the scalp: its regions, its neighbouring electrodes, and its measured positions."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel
from bcigui.eeg.positions import on_unit_sphere

_FEWEST_MOTOR = 6  # a sparser cap needs all its channels to cancel noise

_FEWEST_FOR_A_SPHERE = 8
_AGREEMENT = np.cos(np.radians(30))


def positions_of(channels: Sequence[Channel]) -> Array:
    """Return (channels, 3), with NaN for a channel that has no position."""
    return np.array([channel.position or (np.nan,) * 3 for channel in channels]).reshape(-1, 3)


def angles_to(positions: Array, place: Array) -> Array:
    """Return each electrode's angle from `place` in radians; infinite without a position."""
    cosines = np.clip(positions @ place / np.linalg.norm(place), -1, 1)
    return np.nan_to_num(np.arccos(cosines), nan=np.inf)


def motor_strip(positions: Array) -> Array:
    """Return a mask of the FC, C and CP rows between the 5 and the 6 column."""
    return (np.abs(positions[:, 1]) < 0.4) & (positions[:, 2] > 0.45)


def motor_channels(positions: Array) -> Array:
    """Return the indices of the motor strip, or of all channels on a sparse or unnamed cap."""
    strip = np.flatnonzero(motor_strip(positions))
    return strip if len(strip) >= _FEWEST_MOTOR else np.arange(len(positions))


def near_the_eyes(positions: Array) -> Array:
    """Return the indices of the outer frontal channels: F7, F8, AF7, AF8 and those below."""
    x, y, z = positions.T
    return np.flatnonzero((np.abs(x) > 0.25) & (y > 0.5) & (z < 0.36))


def nearest(positions: Array, place: Array, within: float = 0.45) -> int | None:
    """Return the electrode nearest to `place`, if it is within an angle of it."""
    angles = angles_to(positions, place)
    return int(angles.argmin()) if angles.min(initial=np.inf) <= within else None


def common_average(n_channels: int) -> Array:
    """Return the filters, one a column, that subtract the mean of all channels."""
    return np.eye(n_channels) - (1 / n_channels if n_channels > 2 else 0)


def laplacian(positions: Array) -> Array:
    """Return the filters, one a column, that subtract the mean of a channel's neighbours.

    Neighbours lie within 1.5 times the distance of the second nearest. A channel with fewer
    than two falls back on the common average.
    """
    filters = common_average(len(positions))
    for i in np.flatnonzero(np.isfinite(positions[:, 0])):
        angles = angles_to(positions, positions[i])
        angles[i] = np.inf
        if np.count_nonzero(angles < 1.0) >= 2:
            neighbours = angles <= min(1.0, 1.5 * np.sort(angles)[1])
            filters[:, i] = np.where(neighbours, -1 / neighbours.sum(), 0)
            filters[i, i] = 1
    return filters


def with_measured_positions(channels: Sequence[Channel], places: Array) -> list[Channel]:
    """Return `channels` with the EEG ones at `places`: (channels, 3), right, nose, up.

    They may have any unit and any origin. A row of NaN or zeros is unknown. Where most names are
    10-05 sites and the places lie elsewhere, the file's axes are not what it says, and the names
    stand.
    """
    known = [np.isfinite(place).all() and place.any() for place in places]
    rows = [i for i, channel in enumerate(channels) if channel.type == "eeg" and known[i]]
    centre = _centre(places[rows])
    moved = {i: on_unit_sphere(places[i] - centre) for i in rows}
    cosines = [np.dot(moved[i], named) for i in rows if (named := channels[i].position)]
    if len(cosines) > max(3, len(rows) / 2) and np.median(cosines) < _AGREEMENT:
        return list(channels)
    return [replace(c, position=moved.get(i, c.position)) for i, c in enumerate(channels)]


def _centre(places: Array) -> Array:
    """Return the centre of the sphere that fits best, or the origin where none is defined."""
    if len(places) < _FEWEST_FOR_A_SPHERE:
        return np.zeros(3)
    mean = places.mean(axis=0)
    around = places - mean
    extents = np.linalg.svd(around, compute_uv=False)
    if extents[-1] <= 0.1 * extents[0]:
        return np.zeros(3)
    return mean + np.linalg.lstsq(2 * around, (around**2).sum(axis=1))[0]
