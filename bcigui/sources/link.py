"""The transport under a live amplifier."""

from typing import Protocol

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Marker
from bcigui.errors import Notice
from bcigui.sources.header import Header


class Link(Protocol):
    header: Header

    def now(self) -> float:
        """Return the local clock."""

    def pull(self, timeout: float) -> tuple[Array, Array]:
        """Return all new values (samples, channels) and their stamps, waiting for the first.

        The next call may overwrite the values.
        """

    def correction(self, timeout: float = 0.0) -> float:
        """Return what must be added to a well-behaved sender's stamps to get local time."""

    def markers(self, sample_offset: float | None) -> list[Marker]:
        """Return the new markers in local time, given what is being added to the samples' stamps.

        While that is not known yet, note their arrival and keep them.
        """

    def take_notices(self) -> list[Notice]: ...

    def close(self) -> None: ...
