"""The state of each electrode for the quality map, by the same rules as the guard's."""

from collections.abc import Sequence

from bcigui.analysis.quality import Quality, assess
from bcigui.decoding.live.watching.bad_channels import bad_eeg_channels, bad_eog_channels
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel, pick


def signal_quality(data: Array, channels: Sequence[Channel], sfreq: float) -> list[Quality]:
    """Judge each row of (channels, samples) in µV. With under half a second, return no result."""
    eeg, others = pick(channels, "eeg"), pick(channels, "eog") + pick(channels, "emg")
    faults: dict[int, str] = {}
    if eeg:
        found = bad_eeg_channels([data[eeg]], [channels[row].name for row in eeg], sfreq)
        faults |= {eeg[row]: fault for row, fault in found.items()}
    if others:
        found = bad_eog_channels([data[others]], sfreq)
        faults |= {others[row]: fault for row, fault in found.items()}
    return assess(data, sfreq, faults, cap=eeg)
