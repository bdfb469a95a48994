"""What every source of samples offers."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel
from bcigui.eeg.streaming import Chunk
from bcigui.errors import BciguiError, Notice

SourceKind = Literal["simulator", "replay", "lsl", "brainflow"]
STREAM_CHANGED = "stream_changed"  # the code of a notice that says why a source stays silent
MARKERS_STOPPED = "markers_stopped"  # that of one that says why its markers do


@dataclass(frozen=True)
class SourceInfo:
    """What is known about a source once it is connected."""

    name: str
    kind: SourceKind
    sfreq: float
    channels: tuple[Channel, ...]
    key: str  # the same whenever this amplifier is connected, for remembering its set-up
    microvolts_per_value: float = 1.0  # already applied to the chunks
    notices: tuple[Notice, ...] = ()
    stands_for: SourceKind | None = None  # if a stream or a board only simulates, or plays back

    @property
    def made_by(self) -> SourceKind:
        """What made the samples, by whichever way they come."""
        return self.stands_for or self.kind


class Source(ABC):
    """An amplifier, a replay or the simulated subject. Creating one may take seconds.

    Call `read` from one thread only, and `close` after the last `read`. Any thread may call the
    other methods.
    """

    def __init__(self, info: SourceInfo, unit_ratios: Array | float = 1.0) -> None:
        """`unit_ratios` (channels,) is each channel's unit as a multiple of the EEG's."""
        self.info = info
        self._unit_ratios = unit_ratios
        self._notices: deque[Notice] = deque()
        self.set_scale(info.microvolts_per_value)

    @abstractmethod
    def read(self, timeout: float) -> Chunk:
        """Return the new samples, waiting up to `timeout` seconds for some. It may be empty."""

    @abstractmethod
    def now(self) -> float:
        """Return the present on the clock of the chunks' times."""

    @property
    def finished(self) -> bool:
        """Whether the last sample has been read. Only a replay ever ends."""
        return False

    def set_scale(
        self, microvolts_per_value: float, channels: Sequence[Channel] | None = None
    ) -> None:
        """Override the unit. Channels of type `other` are never scaled.

        `channels` replaces those of `info`, for when the user has changed their types.
        """
        if not 0 < microvolts_per_value < np.inf:
            raise BciguiError(
                f"A value cannot stand for {microvolts_per_value:g} µV. Give a scale above 0."
            )
        channels = self.info.channels if channels is None else tuple(channels)
        is_voltage = [channel.type != "other" for channel in channels]
        gains = np.where(is_voltage, microvolts_per_value * self._unit_ratios, 1.0)
        self._gains = None if np.all(gains == 1) else gains[:, None]
        self.info = replace(self.info, microvolts_per_value=microvolts_per_value, channels=channels)

    def take_notices(self) -> list[Notice]:
        """Return what was found since the last call. `info.notices` has what connecting found."""
        return [self._notices.popleft() for _ in range(len(self._notices))]

    def close(self) -> None:  # noqa: B027
        """Let go of the device, if there is one. A second call does nothing."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _microvolts(self, values: Array) -> Array:
        """Scale (channels, samples) in double precision, and only then round to float32."""
        gains = self._gains
        return (values if gains is None else values * gains).astype(np.float32, order="C")
