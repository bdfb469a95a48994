"""Regions and neighbourhoods of the scalp, found from electrode positions."""

from collections.abc import Sequence

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel

_FEWEST_MOTOR = 6  # a sparser cap needs all its channels to cancel noise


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
