"""How large a recording's signals are."""

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.filters import HoldInvalid, StreamFilter, butterworth
from bcigui.eeg.recording import Recording

_BLOCK = 16_384  # samples filtered at once


def rms_above_1_hz(recording: Recording) -> Array:
    """Return each channel's RMS in µV, without offset and drift."""
    length = recording.epoching.n_samples if recording.epoching else recording.n_samples
    sections = butterworth((min(1.0, recording.sfreq / 4), recording.sfreq), recording.sfreq)
    total = np.zeros(len(recording.data))
    for first in range(0, recording.n_samples, length):
        stretch = recording.data[:, first : first + length]
        # Before a channel's first valid value, zeros stand in; they must not look like a step.
        start = np.take_along_axis(stretch, np.isfinite(stretch).argmax(axis=1)[:, None], axis=1)
        hold, high_pass = HoldInvalid(), StreamFilter(sections)
        for at in range(0, length, _BLOCK):
            block = stretch[:, at : at + _BLOCK] - np.nan_to_num(start.astype(float))
            total += np.sum(high_pass(hold(block)) ** 2, axis=1)
    return np.sqrt(total / recording.n_samples)
