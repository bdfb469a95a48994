"""Electrode positions that a file gives, in any unit and about any origin."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel
from bcigui.eeg.scalp.positions import on_unit_sphere

_FEWEST_FOR_A_SPHERE = 8
_AGREEMENT = np.cos(np.radians(30))


def with_measured_positions(channels: Sequence[Channel], places: Array) -> list[Channel]:
    """Return `channels` with the EEG ones at `places`: (channels, 3), right, nose, up.

    A row of NaN or zeros is unknown. Where most names are 10-05 sites and the places lie
    elsewhere, the file's axes are not what it says, and the names stand.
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
