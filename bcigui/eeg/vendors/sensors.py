"""Tells sensors from electrodes by their samples, among channels without an electrode's name.

A bad electrode may look like anything, and taking one out of the middle of a cap would shift the
names of all that follow. So it takes more than one odd channel: an accelerometer's three axes, a
block of odd channels after the EEG, or a whole stream of magnitudes.
"""

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.units import infer_unit, spread

_SAMPLES = 5000  # are looked at
_FEWEST_SAMPLES = 32
_FIRST = 4  # so many channels at the beginning show what EEG is like in this stream
_FAINT_UV, _FAINT_SHARE = 0.6, 0.1  # limits for a sensor's typical step: its own, and of the EEG's
_HUGE_UV = 50_000.0  # a typical step, as that of a sensor beside EEG in volts seems to be
_GRAVITY = (1.0, 9.81, 1000.0)  # in g, m/s² and mg
_HIGHEST_LEVEL = 100.0  # of a battery or a flag; a saturated electrode rests far beyond


def find_sensors(data: Array, rows: list[int], counting: list[int]) -> list[int]:
    """Return those of `rows` in (channels, samples) that hold no EEG.

    `counting` are further rows, which are known to hold counters or codes.
    """
    if data.shape[1] < _FEWEST_SAMPLES or not rows:
        return []
    data = np.nan_to_num(data[:, :_SAMPLES].astype(float), posinf=0, neginf=0)
    if _are_magnitudes(data[rows]):
        return rows
    triples = (list(range(row, row + 3)) for row in rows if {row + 1, row + 2} <= set(rows))
    axes = next((triple for triple in triples if _feels_gravity(data[triple])), [])
    tail = _odd_tail(data, [row for row in rows if row not in axes], [*axes, *counting])
    return sorted([*axes, *tail])


def _are_magnitudes(data: Array) -> bool:
    """Return whether (channels, samples) are spectral bins or band powers, and no voltages.

    Those are never negative, yet often near zero, with a long tail of high values.
    """
    moving = data[np.ptp(data, axis=1) > 0].astype(float)
    if len(moving) < 4 or moving.min() < 0:
        return False
    mean, deviation = moving.mean(axis=1, keepdims=True), moving.std(axis=1, keepdims=True)
    skewness = np.mean(((moving - mean) / deviation) ** 3, axis=1)
    return bool(np.median(mean / deviation) < 2.5 and np.median(skewness) > 0.4)


def _feels_gravity(axes: Array) -> bool:
    """Return whether (3, samples) are alike, and make a vector with the length of gravity."""
    steps = np.abs(np.diff(axes)).mean(axis=1)
    length, means = np.linalg.norm(axes, axis=0), np.abs(axes.mean(axis=1))
    # Three electrodes that share an offset of 577 µV would make 1000 too.
    if not 0 < steps.max() < 20 * steps.min() or means.max() < 1.2 * means.min():
        return False
    return any(
        np.mean(np.abs(length / gravity - 1) < 0.05) > 0.9
        and np.median(np.abs(np.diff(length))) < 0.01 * gravity
        for gravity in _GRAVITY
    )


def _odd_tail(data: Array, rows: list[int], known: list[int]) -> list[int]:
    """Return the last of `rows`, from a sensor on, if half or more of those are unlike the EEG."""
    first = [row for row in rows if np.ptp(data[row])][:_FIRST]
    if not first:
        return []
    scale = infer_unit(data[first], "")[0]
    usual = scale * spread(data[first])
    always_moves = np.median(np.diff(data[first]) == 0, axis=1).max() == 0
    sensors = set(known)
    flat: set[int] = set()
    for row in rows:
        step = scale * spread(data[row : row + 1])
        if not step:
            (sensors if 0 < data[row, 0] <= _HIGHEST_LEVEL else flat).add(row)
        elif (
            step < min(_FAINT_UV, _FAINT_SHARE * usual)
            or (step > _HUGE_UV and scale > 1)
            or (always_moves and _is_sampled_slowly(data[row]))
        ):
            sensors.add(row)
    later = sorted(row for row in {*rows, *known} if row > first[0])
    for place, row in enumerate(later):
        tail = later[place:]
        odd = [other in sensors or other in flat for other in tail]
        if row in sensors and np.mean(odd) >= 0.5 and (odd[-1] or row in known):
            return [other for other in tail if other in rows]
    return []


def _is_sampled_slowly(row: Array) -> bool:
    """Return whether a row holds each value for a while, and not only its extremes."""
    between = (row[1:] > row.min()) & (row[1:] < row.max())
    return bool(between.mean() > 0.5 and np.mean(np.diff(row)[between] == 0) > 0.6)
