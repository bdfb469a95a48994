"""Telling lost samples from late ones."""

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.timing.rate import LONG_STEP, are_exact

_LOOK_BACK = 2.0  # s: holds several bursts
_SURE_LOSS = 0.4  # s: a rise of the floor that is loss however much the stamps jitter
_JITTER = 0.2  # s: no rise above this is put down to the delays of single packets
_LEAST_LOSS = 0.02  # s, unless the stamps are exact


def find_losses(steps: Array, rate: float, patience: float) -> dict[int, float]:
    """Return the index of each step in which samples are lost → the seconds lost.

    `steps` lie between timestamps. A backlog that clears within `patience` seconds is no loss.
    """
    if are_exact(steps):
        jumps = np.flatnonzero(steps > LONG_STEP * np.median(steps))
        return {i: float(steps[i] - 1 / rate) for i in jumps.tolist()}
    lag = np.append(0, np.cumsum(steps - 1 / rate))
    back = max(1, min(round(_LOOK_BACK * rate), len(lag) // 4))
    ahead = max(1, round(patience * rate))
    floors = lag[: len(lag) // back * back].reshape(-1, back).min(axis=1)
    noise = float(np.median(np.abs(np.diff(floors))))
    # A loss only ever raises the floor, so its falls show how far mere delays can raise it.
    brief = floor_ahead(lag, ahead // 2)[: -ahead // 2]
    fall = float((brief - floor_ahead(brief, ahead)).max(initial=0))
    threshold = max(min(10 * noise, _SURE_LOSS), min(3 * fall, _JITTER), 2.5 / rate, _LEAST_LOSS)
    after, before = floor_ahead(lag, ahead), floor_behind(lag, back)
    rise = after[1:] - before[:-1]  # across each step
    # At either end a burst or a backlog cannot be told from a loss unless it is long.
    margin = np.full(len(rise), threshold)
    margin[-ahead:] += max(0.0, (floor_ahead(lag, back) - after).max())  # the worst backlog so far
    margin[: back // 2] = margin[-min(back, ahead) :] = margin[-1] + 1
    climbs = _steepest(np.diff(after), rise > margin, back, threshold)
    # Delayed packets just before a loss make the floor climb in several steps. The last is it.
    places: list[int] = []
    for i in reversed(climbs):
        if not places or places[0] - i > _JITTER * rate:
            places.insert(0, i)
    losses, counted = {}, 0
    for i, following in zip(places, [*places[1:], len(rise)], strict=False):
        first, counted = max(i - back, counted), min(following, i + back)
        losses[i] = float(after[counted] - after[first])
    return losses


def floor_ahead(lag: Array, length: int) -> Array:
    """Return the least of each value and those after it, `length` in all."""
    floor, covered = lag.copy(), 1
    while covered < min(length, len(lag)):
        shift = min(covered, length - covered)
        floor[:-shift] = np.minimum(floor[:-shift], floor[shift:])
        covered += shift
    return floor


def floor_behind(lag: Array, length: int) -> Array:
    """Return the least of each value and those before it, `length` in all."""
    return floor_ahead(lag[::-1], length)[::-1]


def _steepest(climb: Array, risen: Array, back: int, threshold: float) -> list[int]:
    """Return the steps at which the floor climbs most, one for each `back` samples of rise."""
    places = set(np.flatnonzero(risen & (climb > threshold)).tolist())
    explained = 0
    for i in np.flatnonzero(risen).tolist():
        if i >= explained:
            start = max(i - back + 1, 0)
            place = start + int(climb[start : i + 1].argmax())
            places.add(place)
            explained = place + back
    return sorted(places)
