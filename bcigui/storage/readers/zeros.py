"""What 0 means in a column or channel of labels: a class, or that nothing is going on."""

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Event

PAUSE = {"pause": 1}  # the details of a 0 that is a class only if the user names it

_SHORTEST_TRIAL = 0.5  # s; a label that is held for less is a pulse
_ALIKE = 1.5  # the greatest ratio of two lengths that count as the same
_EMPTY = -(2**20)
_IDLE_LEVELS = (_EMPTY, -1, 255, 0xFF00)


def zero_parts_all(values: Array) -> bool:
    """Return whether 0 stands between all other stretches, so that even −1 is a label."""
    return len(set(values)) > 2 and bool(((values[1:] == 0) | (values[:-1] == 0)).all())


def zero_events(codes: Array, sfreq: float) -> list[Event]:
    """Return an event wherever `codes`, one for each sample, become 0. NaN is an empty cell.

    Among pulses, 0 is the idle level and gives nothing. Between labels that are held, it is a
    `PAUSE`, unless it lasts as long as they do or they also follow each other without it.
    """
    codes = np.nan_to_num(np.round(codes), nan=_EMPTY)
    starts = np.flatnonzero(np.diff(codes, prepend=np.nan))
    values, lengths = codes[starts], np.diff(starts, append=len(codes))
    is_zero, is_idle = values == 0, np.isin(values, _IDLE_LEVELS)
    if zero_parts_all(values):
        is_idle = values == _EMPTY
    is_label = ~is_zero & ~is_idle
    if not is_zero.any():
        return []
    is_class = False
    if is_label.any():
        usual = np.median(lengths[is_label])
        ratio = np.median(lengths[is_zero]) / usual
        if is_idle.sum() >= is_label.sum():
            ends_each_code = is_zero[~is_idle][1::2].all()  # as a trigger port reports a release
            is_class = ratio <= _ALIKE and not ends_each_code
        elif usual < _SHORTEST_TRIAL * sfreq:
            return []
        else:
            adjoin = np.count_nonzero(is_label[1:] & is_label[:-1]) > is_label.sum() / 5
            is_class = 1 / _ALIKE < ratio < _ALIKE or (adjoin and is_zero[1:-1].any())
            is_class |= len(set(values[is_label])) == 1 and 1 / 4 < ratio < 4
    return [Event(i, "0", details={} if is_class else PAUSE) for i in starts[is_zero].tolist()]
