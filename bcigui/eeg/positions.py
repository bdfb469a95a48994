"""Electrode positions on the unit sphere: x to the right ear, y to the nose, z up."""

import functools
import re
from collections.abc import Sequence

import numpy as np

from bcigui.eeg.arrays import Array

Position = tuple[float, float, float]

_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_DECORATED = re.compile(
    r"(?:eeg[\s_:.-]*|raw[\s_:.-]+)?(?P<site>[a-z]+(?:\d{1,2}|z)h?)"
    r"(?:\s*[-_:]\s*(?:ref|le|re|avg?|car|a1a2|a[12]|m[12]))?[.\s]*"
)
# BioSemi numbers its electrodes in banks of 32: A1 … A32, B1 … B32 and so on.
_BANK_NAME = re.compile(r"(?:1-)?(?P<bank>[a-h])(?P<number>[1-9]|[12]\d|3[0-2])")
_BANK_SIZE = 32
_BIOSEMI_CAPS = (32, 64, 128, 160, 256)
_BIOSEMI_TILT = 72 / 92  # T7 lies 92° from the vertex on BioSemi's sphere, and 72° on ours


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


def uses_bank_names(names: Sequence[str]) -> bool:
    """Return whether a cap is labelled A1, A2, … B1, …, so that its "C3" is no 10-05 site."""
    in_bank = [bank_index(name) is not None for name in names]
    in_1005 = [standard_position(name) is not None for name in names]
    pairs = list(zip(in_bank, in_1005, strict=True))
    return pairs.count((True, False)) > max(3, pairs.count((False, True)))


def bank_index(name: str) -> int | None:
    """Return an electrode's number in the order A1 … A32, B1 …, counting from 0."""
    match = _BANK_NAME.fullmatch(name_key(name))
    if not match:
        return None
    return _BANK_SIZE * (ord(match["bank"]) - ord("a")) + int(match["number"]) - 1


def biosemi_cap(names: Sequence[str]) -> int | None:
    """Return the size of the BioSemi cap that has these names, if at least 3 in 4 are there."""
    indices = {index for name in names if (index := bank_index(name)) is not None}
    size = (max(indices, default=0) // _BANK_SIZE + 1) * _BANK_SIZE
    known = size in _BIOSEMI_CAPS and len(indices) >= 0.75 * size and uses_bank_names(names)
    return size if known else None


@functools.cache
def _biosemi_positions(size: int) -> list[Position]:
    from mne.channels import make_standard_montage

    places = make_standard_montage(f"biosemi{size}").get_positions()["ch_pos"]
    x, y, z = np.array([on_unit_sphere(place) for place in places.values()]).T
    tilt, azimuth = np.arccos(z) * _BIOSEMI_TILT, np.arctan2(y, x)
    rows = zip(
        np.sin(tilt) * np.cos(azimuth), np.sin(tilt) * np.sin(azimuth), np.cos(tilt), strict=True
    )
    return [on_unit_sphere(row) for row in rows]


def cap_positions(names: Sequence[str]) -> list[Position | None]:
    """Return the position that each name stands for, in the naming scheme of the whole set."""
    if not uses_bank_names(names):
        return [standard_position(name) for name in names]
    size = biosemi_cap(names)

    def position(name: str) -> Position | None:
        index = bank_index(name)
        if index is None:
            return standard_position(name)
        return _biosemi_positions(size)[index] if size else None

    return [position(name) for name in names]


def flatten(positions: Array) -> Array:
    """Project (channels, 3) to (channels, 2) as seen from above, nose up and left on the left.

    The distance from the middle is the angle from the vertex, and 1 at nasion and ears.
    """
    radius = np.arccos(np.clip(positions[:, 2], -1, 1)) / (np.pi / 2)
    azimuth = np.arctan2(positions[:, 1], positions[:, 0])
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth)])
