"""Whether a stream's timestamps keep pace with real time, or its samples were merely held up."""

import numpy as np

from bcigui.eeg.arrays import Array

_PARTS = 4
_OFF_PACE, _IN_PACE = 0.04, 0.01  # s that the age changes in a second


def runs_off_pace(stamps: Array, arrivals: Array) -> bool:
    """Return whether the stamps run steadily faster or slower than the samples arrive.

    A busy processor or network delays samples too, but in fits and starts.
    """
    slopes = _age_slopes(stamps, arrivals)
    sizes = np.abs(slopes)
    steady = len(slopes) >= 2 and np.ptp(np.sign(slopes)) == 0 and sizes.max() < 2 * sizes.min()
    return bool(steady and sizes.min() > _OFF_PACE)


def keeps_pace(stamps: Array, arrivals: Array, limit: float = _IN_PACE) -> bool:
    """Return whether the stamps surely run as fast as the samples arrive."""
    slopes = _age_slopes(stamps, arrivals)
    return bool(len(slopes) >= 2 and abs(np.median(slopes)) < limit)


def _age_slopes(stamps: Array, arrivals: Array) -> Array:
    """Return how fast the smallest age, arrival less stamp, changes from part to part."""
    ages = arrivals - stamps
    edges = np.linspace(arrivals[0], arrivals[-1], _PARTS + 1)[1:-1]
    parts = np.split(np.arange(len(ages)), np.searchsorted(arrivals, edges))
    youngest = [part[ages[part].argmin()] for part in parts if len(part)]
    return np.diff(ages[youngest]) / np.diff(arrivals[youngest])
