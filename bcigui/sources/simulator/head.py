"""The simulated subject's head: its cap, its generators, and how they reach the electrodes."""

from __future__ import annotations  # or `np.random` would load before the window shows

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel, make_channel
from bcigui.eeg.positions import flatten, standard_sites

EXTRA_CHANNELS = ("HEOG", "VEOG", "EMG left", "EMG right", "EMG foot")

# A small cap takes the first of these; a cap of more than 32 fills the widest holes.
_FIRST_SITES = (
    "C3 C4 Cz FC3 FC4 CP3 CP4 Pz F7 F8 Fp1 Fp2 O1 O2 FCz CPz "
    "C1 C2 C5 C6 T7 T8 F3 F4 P3 P4 FC1 FC2 CP1 CP2 Fz Oz"
)
_DEPTH = 0.62  # of the head's radius; deeper than cortex, which stands in for the skull's blur


class Part(IntEnum):
    """A generator that a task can drive. Left and right name the hand, not the hemisphere."""

    # These oscillate or hiss, and are driven in dB.
    MU_LEFT = 0
    MU_RIGHT = 1
    MU_FOOT = 2
    BETA_LEFT = 3
    BETA_RIGHT = 4
    BETA_FOOT = 5
    WORDS = 6
    ALPHA_O1 = 7
    ALPHA_O2 = 8
    EMG_LEFT = 9
    EMG_RIGHT = 10
    EMG_FOOT = 11
    # These are slow, and are driven in µV.
    SLOW_LEFT = 12
    SLOW_RIGHT = 13
    SLOW_FOOT = 14
    GAZE = 15  # positive to the right
    BLINK = 16
    # The muscles of the jaw and the temple on that side of the head, driven in µV RMS.
    TEMPLE_LEFT = 17
    TEMPLE_RIGHT = 18


N_CARRIERS = int(Part.SLOW_LEFT)
_SITES = {
    "C4": [Part.MU_LEFT, Part.BETA_LEFT, Part.SLOW_LEFT],
    "C3": [Part.MU_RIGHT, Part.BETA_RIGHT, Part.SLOW_RIGHT],
    "Cz": [Part.MU_FOOT, Part.BETA_FOOT, Part.SLOW_FOOT],
    "FFT7h": [Part.WORDS],
    "PO3": [Part.ALPHA_O1],
    "PO4": [Part.ALPHA_O2],
}


def make_cap(n_eeg: int) -> tuple[Channel, ...]:
    """Return `n_eeg` 10-05 electrodes from front to back, then the EOG and EMG channels."""
    sites = {name: place for name, place in standard_sites().items() if not name.startswith("N")}
    names, places = list(sites), np.array(list(sites.values()))
    chosen = [names.index(name) for name in _FIRST_SITES.split()[:n_eeg]]
    # 10-10 sites go before those between them, and the cap's rim goes last.
    rank = np.array([name.endswith("h") or len(name.rstrip("z0123456789")) > 2 for name in names])
    rank = rank + 2 * (places[:, 2] < 0.05)
    while len(chosen) < n_eeg:
        nearness = (places @ places[chosen].T).max(axis=1) + 2 * rank
        nearness[chosen] = np.inf
        chosen.append(int(nearness.round(6).argmin()))
    flat = flatten(places)
    chosen.sort(key=lambda i: (-round(flat[i, 1] * 5), flat[i, 0]))
    return tuple(make_channel(name) for name in [*(names[i] for i in chosen), *EXTRA_CHANNELS])


def lead_field(channels: Sequence[Channel]) -> Array:
    """Return (channels, parts): the µV at each electrode for 1 µV of each generator."""
    electrodes, sites = _electrodes(channels), standard_sites()
    n_eeg = len(electrodes)
    field = np.zeros((len(channels), len(Part)))
    for site, parts in _SITES.items():
        direction = np.array(sites[site])
        field[:n_eeg, parts] = _dipole(electrodes, _DEPTH * direction, direction)[:, None]
    between_eyes = np.array([0.0, 0.95, -0.1])
    nearness = np.exp(-2.2 * np.linalg.norm(electrodes - between_eyes, axis=1))
    field[:n_eeg, Part.GAZE] = 3.5 * electrodes[:, 0] * nearness
    field[:n_eeg, Part.BLINK] = 1.6 * nearness
    for part, site in ((Part.TEMPLE_LEFT, "C5"), (Part.TEMPLE_RIGHT, "C6")):
        field[:n_eeg, part] = np.exp(-2.0 * np.linalg.norm(electrodes - sites[site], axis=1))
    own_channel = [Part.GAZE, Part.BLINK, Part.EMG_LEFT, Part.EMG_RIGHT, Part.EMG_FOOT]
    field[np.arange(n_eeg, len(channels)), own_channel] = 1.0
    return field


def background_field(channels: Sequence[Channel], count: int, rng: np.random.Generator) -> Array:
    """Return (channels, count) for dipoles strewn over the cortex; each EEG row has length 1."""
    electrodes = _electrodes(channels)
    # A golden-angle spiral covers the head evenly, so that no seed leaves a quiet patch.
    height = np.linspace(0.99, -0.2, count)
    azimuth = np.arange(count) * np.pi * (3 - np.sqrt(5)) + rng.uniform(0, 2 * np.pi)
    ring = np.sqrt(1 - height**2)
    places = np.column_stack([ring * np.cos(azimuth), ring * np.sin(azimuth), height])
    moments = places + 0.5 * rng.standard_normal(places.shape)
    moments /= np.linalg.norm(moments, axis=1, keepdims=True)
    pairs = zip(places, moments, strict=True)
    eeg = np.column_stack([_dipole(electrodes, _DEPTH * place, moment) for place, moment in pairs])
    eeg /= np.linalg.norm(eeg, axis=1, keepdims=True)
    return np.vstack([eeg, np.zeros((len(EXTRA_CHANNELS), count))])


def _electrodes(channels: Sequence[Channel]) -> Array:
    return np.array([channel.position for channel in channels if channel.type == "eeg"])


def _dipole(electrodes: Array, place: Array, moment: Array) -> Array:
    """Return q·d / |d|³ of a uniform conductor, scaled to 1 right above a radial dipole."""
    offsets = electrodes - place
    return (1 - _DEPTH) ** 2 * (offsets @ moment) / np.linalg.norm(offsets, axis=1) ** 3
