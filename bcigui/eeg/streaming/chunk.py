"""What a source hands over at a time."""

from dataclasses import dataclass

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Marker


@dataclass(frozen=True)
class Chunk:
    """Consecutive samples, possibly none, and the markers that arrived with them.

    A marker may lie before or after these samples. Lost samples are not filled in: a `GAP`
    marker stands at the first sample after them, with `details["lost_seconds"]`.
    """

    data: Array  # (channels, samples), float32, µV; NaN where the amplifier sent NaN
    times: Array  # (samples,), float64, seconds on the source's clock, never decreasing
    markers: tuple[Marker, ...] = ()
