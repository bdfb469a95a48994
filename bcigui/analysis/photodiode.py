"""The delay from a flash on the screen to its edge in a photodiode's signal."""

from collections.abc import Sequence

import numpy as np

from bcigui.eeg.arrays import Array

EARLIEST, LATEST = -0.15, 0.5  # s after a flash, between which its edge is looked for
_BOX = 0.1  # s: a whole number of mains periods at 50 and at 60 Hz, so that hum cancels
_CLEAR = 8.0  # times the signal's usual change, for a step to be an edge
_ROUNDING = 1e-6  # of the signal's range
_BY_CHANCE = 0.13  # s; unrelated edges, such as a counter's, scatter by more
_FEWEST, _SHARE = 5, 0.6  # of the flashes must be seen


def flash_delays(signal: Array, times: Array, flashes: Sequence[float], sfreq: float) -> Array:
    """Return the delay in s of each flash that shows in `signal`, or none if too few do.

    An edge is where the mean after a sample differs most from the mean before it. The signal may
    rise or fall with the light, and may decay afterwards, as behind a high-pass filter.
    """
    box = max(2, round(_BOX * sfreq))
    valid = np.isfinite(signal)
    signal, times = signal[valid].astype(float), times[valid]
    if len(signal) < 4 * box:
        return np.empty(0)
    sums = np.append(0, np.cumsum(signal - signal[0]))
    steps = (sums[2 * box :] - 2 * sums[box:-box] + sums[: -2 * box]) / box
    steps -= np.median(steps)  # a drift
    moments = ((times[:-1] + times[1:]) / 2)[box - 1 : len(times) - box]  # between two samples
    spans = [np.searchsorted(moments, (flash + EARLIEST, flash + LATEST)) for flash in flashes]
    seen = [(flash, a, b) for flash, (a, b) in zip(flashes, spans, strict=True) if b - a > box]
    if not seen:
        return np.empty(0)
    sign = np.sign(np.median([steps[a:b].max() + steps[a:b].min() for _, a, b in seen]))
    peaks = np.array([a + (sign * steps[a:b]).argmax() for _, a, b in seen])
    heights = sign * steps[peaks]
    is_inside = [a < peak < b - 1 for peak, (_, a, b) in zip(peaks, seen, strict=True)]
    least = max(
        _CLEAR * np.median(np.abs(steps)), np.median(heights) / 2, _ROUNDING * np.ptp(signal)
    )
    delays = (moments[peaks] - [flash for flash, *_ in seen])[(heights > least) & is_inside]
    follows = len(delays) >= max(_FEWEST, _SHARE * len(flashes)) and delays.std() < _BY_CHANCE
    return delays if follows else np.empty(0)
