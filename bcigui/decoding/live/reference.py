"""What the signal was like in the calibration. It is saved with the model."""

from dataclasses import dataclass

from bcigui.eeg.arrays import Array


@dataclass(frozen=True, eq=False)
class SignalReference:
    covariance: Array
