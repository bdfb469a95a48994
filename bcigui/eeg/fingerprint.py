"""A compact description of a recording's samples, by which a copy of them can be recognised."""

from dataclasses import dataclass

from bcigui.eeg.arrays import Array


@dataclass(frozen=True, eq=False)
class Fingerprint:
    """One bit per channel and `step` samples: is the signal higher `lag` samples later?

    Changing the unit, removing an offset or rounding to a file format's resolution can make two
    samples equal, but never reverses their order. So in a copy no bit is contradicted.
    """

    name: str  # of the recording
    channels: tuple[str, ...]
    sfreq: float
    step: int
    lag: int
    rises: Array  # (channels, bytes), eight bits to a byte
    known: Array  # the same shape; 0 where the two samples are equal or invalid, or were not kept
