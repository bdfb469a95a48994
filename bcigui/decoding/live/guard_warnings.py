"""What the guard tells the experimenter about the electrodes and a changed signal."""

import collections
from collections.abc import Mapping, Sequence

import numpy as np

from bcigui.decoding.live.frames import lower_median, n_frames
from bcigui.decoding.live.reference import AlignmentState
from bcigui.eeg.faults import FAULT_PHRASES
from bcigui.errors import Notice, listing

DISTURBED = "Most electrodes show a large artifact, as from a clenched jaw or a tug on the cable."

_RECENT, _FEWEST = n_frames(8), n_frames(4)
_FOR_THE_FIGURE = n_frames(120)  # the factor in the description is the median of these
_GAIN_LIMIT = 2.0
_EPOCH_GAIN_LIMIT = 2.5  # an epoch is judged on its own few frames, which vary more
_UNEXPLAINED_LIMIT = 2.0
_PATTERN = "another pattern across the electrodes than the calibration, as from a shifted cap"
LASTING_ARTIFACT = "a lasting large artifact on many electrodes, which stops the decoding"


def too_much_gone(names: Sequence[str]) -> str:
    return f"Too few electrodes are left to decode without {listing(names)}."


def electrode_failed(faults: Mapping[str, str], source: str) -> Notice:
    """Name every electrode in `faults`, which maps names to keys of FAULT_PHRASES."""
    what = listing([f"{name} {FAULT_PHRASES[kind]}" for name, kind in faults.items()], len(faults))
    return Notice(
        "electrode_failed",
        f'In "{source}", {what}. The decoder does without an electrode for as long as it fails. '
        "Check its gel and its cable.",
    )


def channels_rebuilt(names: Sequence[str], source: str) -> Notice:
    return Notice(
        "channels_rebuilt",
        f'Rebuilt from the other channels, since switched off or missing in "{source}": '
        f"{listing(names, len(names))}. This may cost some accuracy.",
    )


def signal_changed(change: str, source: str, aligning: bool) -> Notice:
    if change == LASTING_ARTIFACT:
        cure = "Ask the subject to relax, and check the cable, the reference and the ground."
    elif aligning:
        cure = "Adaptation makes up for it."
    else:
        cure = "Check the amplifier's gain and the reference electrode, or let the model adapt."
    return Notice("signal_changed", f'"{source}" has {change}. {cure}')


class ChangeDetector:
    """Says how the signal as a whole differs from the one that the model expects.

    `now` describes the change so as to complete "The signal has …", or is "". `latest` keeps that
    description after the change has passed.
    """

    def __init__(self, alignment: AlignmentState | None, epoch: bool) -> None:
        self.now = self.latest = ""
        self._expected = alignment.gain if alignment else 1.0
        self._epoch = epoch
        self._n_disturbed = 0  # frames in a row
        self._recent: collections.deque[tuple[float, float]] = collections.deque(maxlen=_RECENT)
        self._changed_gains: collections.deque[float] = collections.deque(maxlen=_FOR_THE_FIGURE)

    def add_disturbed(self) -> None:
        """Take a frame with an artifact on many electrodes."""
        self._n_disturbed += 1
        if self._n_disturbed >= _FEWEST:
            self.now = self.latest = LASTING_ARTIFACT

    def add(self, gain: float, unexplained: float) -> None:
        """Take a frame's amplitude, and that of its residuals, each over the calibration's."""
        if self._n_disturbed:
            self._n_disturbed, self.now = 0, ""
        self._recent.append((gain, unexplained / gain))
        if len(self._recent) < _FEWEST and not self._epoch:
            return
        lately, mismatch = lower_median(np.array(self._recent).T)
        limit = _EPOCH_GAIN_LIMIT if self._epoch else _GAIN_LIMIT
        if 1 / limit < lately / self._expected < limit:
            self._changed_gains.clear()
            self.now = _PATTERN if mismatch > _UNEXPLAINED_LIMIT and not self._epoch else ""
        else:
            self._changed_gains.append(lately)
            self.now = _describe_amplitude(
                float(lower_median(np.array(self._changed_gains))), self._expected
            )
        if self.now or self._epoch:
            self.latest = self.now


def _describe_amplitude(gain: float, expected: float) -> str:
    if expected == 1:
        return f"{float(f'{gain:.2g}'):g} times the calibration's amplitude"
    return f"{float(f'{gain / expected:.2g}'):g} times the amplitude that the model last adapted to"
