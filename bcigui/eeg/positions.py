"""Electrode positions on the unit sphere: x to the right ear, y to the nose, z up."""

import functools
import re

import numpy as np

from bcigui.eeg.arrays import Array

Position = tuple[float, float, float]

_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_DECORATED = re.compile(
    r"(?:eeg[\s_:.-]*)?(?P<site>[a-z]+(?:\d{1,2}|z)h?)"
    r"(?:\s*[-_:]\s*(?:ref|le|re|avg?|car|a1a2|a[12]|m[12]))?[.\s]*"
)


def name_key(name: str) -> str:
    """Return what all spellings of a channel share: `C3..`, `EEG C3-REF` and `c3` give `c3`."""
    plain = name.strip().casefold()
    match = _DECORATED.fullmatch(plain)
    site = match["site"] if match else plain
    return _OLD_NAMES.get(site, site)


@functools.cache
def _montage() -> dict[str, tuple[str, Position]]:
    from mne.channels import make_standard_montage

    places = make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    return {name.casefold(): (name, on_unit_sphere(place)) for name, place in places.items()}


def on_unit_sphere(place: Array | Position) -> Position:
    """Return the direction of `place` from the centre of the head."""
    x, y, z = np.asarray(place, dtype=float) / np.linalg.norm(place)
    return float(x), float(y), float(z)


def standard_position(name: str) -> Position | None:
    """Return the 10-05 position that `name` stands for, if any."""
    entry = _montage().get(name_key(name))
    return entry[1] if entry else None


def standard_name(name: str) -> str:
    """Return the 10-05 spelling of `name` for a label, or `name` itself if it has none."""
    entry = _montage().get(name_key(name))
    return entry[0] if entry else name


def standard_sites() -> dict[str, Position]:
    """Return every 10-05 site."""
    return dict(_montage().values())


def flatten(positions: Array) -> Array:
    """Project (channels, 3) to (channels, 2) as seen from above, nose up and left on the left.

    The distance from the middle is the angle from the vertex, and 1 at nasion and ears.
    """
    radius = np.arccos(np.clip(positions[:, 2], -1, 1)) / (np.pi / 2)
    azimuth = np.arctan2(positions[:, 1], positions[:, 0])
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth)])
