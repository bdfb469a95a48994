"""What a live amplifier needs from LSL or BrainFlow."""

from typing import Protocol

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Marker
from bcigui.errors import Notice
from bcigui.sources.header import Header


class Link(Protocol):
    """A connection that delivers values and timestamps as the device sent them."""

    header: Header

    def now(self) -> float:
        """Return the local clock."""

    def pull(self, timeout: float) -> tuple[Array, Array]:
        """Return all new values (samples, channels) and their timestamps; wait for the first."""

    def correction(self, timeout: float = 0.0) -> float:
        """Return what must be added to a well-behaved sender's stamps to get local time."""

    def markers(self, sample_offset: float) -> list[Marker]:
        """Return the new markers in local time.

        `sample_offset` is what turns the samples' timestamps into local time.
        """

    def take_notices(self) -> list[Notice]: ...

    def close(self) -> None: ...
