"""What the user has set for an amplifier, remembered for the next time that it is connected."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from bcigui.eeg.channels import CHANNEL_TYPES, Channel
from bcigui.errors import Notice, listing
from bcigui.settings import check, setting
from bcigui.sources.source import Source
from bcigui.storage.preferences import Preferences, restored


@dataclass(frozen=True)
class AmplifierSetup:
    """Corrections to what an amplifier says of itself."""

    scale: float | None = setting(
        None, "One value is", "Overrides the unit: 1000000 for volts, 1000 for millivolts, or "
        "the size of one count.", unit="µV", limits=(1e-6, 1e9),
    )  # fmt: skip
    latency: float = setting(
        0.0, "Latency offset", "How much later than a cue its photodiode edge shows in the "
        "signal. Cues and keys are marked that much later.", unit="ms", limits=(-500, 500),
    )  # fmt: skip
    mains: str = setting(
        "unknown", "Mains", "The mains frequency, which is noted in each recording.",
        choices=("unknown", "50 Hz", "60 Hz"),
    )  # fmt: skip

    def __post_init__(self) -> None:
        check(self)

    @property
    def mains_hz(self) -> float | None:
        return None if self.mains == "unknown" else float(self.mains.split()[0])


class RememberedSetup:
    """A source's channels and corrections, kept in the preferences under the source's key."""

    def __init__(self, source: Source, preferences: Preferences) -> None:
        self._source, self._preferences = source, preferences
        self._key = f"amplifier {source.info.key}"
        self.declared = source.info  # as it was inferred, before any correction
        stored: dict[str, Any] = preferences.get(self._key, {})
        self.settings = restored(AmplifierSetup(), stored)
        # An amplifier that names its channels differently has another montage. One that only
        # sends further channels after the known ones has not.
        declared, known = self.declared.channels, stored.get("declared")
        channels = (
            _channels(stored.get("channels"), len(known)) if isinstance(known, list) else None
        )
        self._apply(_corrected(declared, known or [], channels or ()))

    @property
    def is_corrected(self) -> bool:
        own = self._source.info.channels != self.declared.channels
        return own or self.settings != AmplifierSetup()

    @property
    def notice(self) -> Notice | None:
        """Says that earlier corrections are in force, and which of them overrule a doubt."""
        pairs = zip(self._source.info.channels, self.declared.channels, strict=True)
        doubtful = [own.name for own, found in pairs if own.type == "eeg" != found.type]
        message = "Your earlier corrections for this amplifier are in force."
        if doubtful:
            message += f" They make EEG of {listing(doubtful)}, which would otherwise not be."
        return Notice("setup_remembered", message) if self.is_corrected else None

    def change(self, settings: AmplifierSetup, channels: Sequence[Channel]) -> None:
        self.settings = settings
        self._apply(channels)
        stored = asdict(settings)
        if tuple(channels) != self.declared.channels:
            stored["declared"] = [channel.name for channel in self.declared.channels]
            stored["channels"] = [asdict(channel) for channel in channels]
        self._preferences.set(self._key, stored)

    def _apply(self, channels: Sequence[Channel]) -> None:
        self._source.set_scale(self.settings.scale or self.declared.microvolts_per_value, channels)


def _corrected(
    declared: tuple[Channel, ...], known: list[str], stored: tuple[Channel, ...]
) -> tuple[Channel, ...]:
    """Return `declared` as the user `stored` them, when the amplifier's names were `known`."""
    if len(stored) > len(declared):
        return declared
    result = list(declared)
    for row, (name, own) in enumerate(zip(known, stored, strict=False)):
        # A channel that had only its number then may since have been recognised as a sensor.
        recognised = name == f"Ch{row + 1}" != declared[row].name and declared[row].type == "other"
        if name != declared[row].name and not recognised:
            return declared
        if not recognised or own.name != name:
            result[row] = own
    return tuple(result)


def _channels(stored: Any, count: int) -> tuple[Channel, ...] | None:
    try:
        channels = tuple(map(_channel, stored))
    except (TypeError, KeyError, ValueError):
        return None
    return channels if len(channels) == count else None


def _channel(row: dict[str, Any]) -> Channel:
    position = None
    if row["position"]:
        x, y, z = map(float, row["position"])
        position = (x, y, z)
    kind = CHANNEL_TYPES[CHANNEL_TYPES.index(row["type"])]
    return Channel(str(row["name"]), kind, position, bool(row["enabled"]))
