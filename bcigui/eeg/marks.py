"""What the user marked as bad while inspecting a recording."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Marks:
    """Bad stretches and bad channels of one recording. It is false if nothing is marked.

    A stretch is (onset, duration) in seconds from the first sample. In a file of epochs, time runs
    through the epochs laid end to end.
    """

    stretches: tuple[tuple[float, float], ...] = ()
    channels: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.stretches or self.channels)
