"""Units, and what the samples show about a channel's unit and type."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel
from bcigui.eeg.spectra import share_beside_hum
from bcigui.errors import Notice, listing

MICROVOLTS_PER = {"µV": 1.0, "mV": 1e3, "V": 1e6, "nV": 1e-3}

_SPELLINGS = {
    "µV": ("uv", "μv", "âμv", "\ufffdv", "microvolt", "-6"),
    "mV": ("mv", "millivolt", "-3"),
    "V": ("v", "volt", "0"),
    "nV": ("nv", "nanovolt", "-9"),
}
_NO_UNIT = ("", "n/a", "na", "none", "unknown", "?", "-")
_OTHER_QUANTITY = re.compile(
    r"(?:m|milli)?gs?|m/s.*|(?:deg|°|rad).*|dps|%|percent|[mµμu]?s|(?:milli)?seconds?|hz|bpm"
    r"|bool(?:ean)?|[km]?(?:ohms?|ω)|celsius|[µμunfp]t|(?:micro)?(?:tesla|siemens)|[cm]m|lux"
)
# The typical step between two EEG samples in µV: from a very high rate to strong mains hum.
_BELIEVABLE = (0.05, 5000.0)
_TYPICAL = 8.0
_PURE_TONE = 1e-8  # of the power: with less beside the hum, there is no EEG under it


def parse_unit(text: str) -> str | None:
    """Return the key of `MICROVOLTS_PER` that `text` spells, or None for counts and the like."""
    plain = text.strip().casefold().removesuffix("s")
    return next((unit for unit, spellings in _SPELLINGS.items() if plain in spellings), None)


def names_no_unit(text: str) -> bool:
    """Return whether `text` is blank, or says that the unit is not known."""
    return text.strip().casefold() in _NO_UNIT


def is_other_quantity(text: str) -> bool:
    """Return whether `text` is the unit of something that is no voltage, such as `deg/s`."""
    return bool(_OTHER_QUANTITY.fullmatch(text.strip().casefold()))


def spread(data: Array) -> float:
    """Return the typical step between samples of (channels, samples). Offsets do not count."""
    steps = np.abs(np.diff(np.nan_to_num(data[:, :100_000].astype(float), posinf=0, neginf=0)))
    moving = [float(np.median(row[row > 0])) for row in steps if row.any()]
    return float(np.median(moving)) if moving else 0.0


def _spread_without_hum(eeg: Array, sfreq: float) -> float:
    steps = np.diff(np.nan_to_num(eeg[:, :100_000].astype(float), posinf=0, neginf=0))
    share = share_beside_hum(steps, sfreq)
    return spread(eeg) * (share**0.5 if share > _PURE_TONE else 1.0)


def infer_unit(eeg: Array, declared: str, sfreq: float = 0.0) -> tuple[float, Notice | None]:
    """Return microvolts per value of `eeg` (channels, samples), and a notice if that is a guess.

    The declared unit stands unless it makes the signal a size that no EEG has. Where `sfreq` is
    given, mains hum does not count towards that size.
    """
    unit, size = parse_unit(declared), _spread_without_hum(eeg, sfreq)
    assumed = MICROVOLTS_PER[unit or "µV"]
    if size == 0 or _BELIEVABLE[0] <= size * assumed <= _BELIEVABLE[1]:
        if unit:
            return assumed, None
        said = f'The unit "{declared}" is no voltage' if declared.strip() else "No unit is declared"
        return assumed, Notice("unit_inferred", f"{said}; the values are taken as microvolts.")
    scale = 1000.0 ** round(np.log10(_TYPICAL / size) / 3)
    said = f"The unit is declared as {unit}, but" if unit else "No voltage unit is declared, and"
    return scale, Notice(
        "unit_inferred",
        f"{said} EEG of that size is impossible; each value is taken as {scale:g} µV.",
    )


def _counts_or_triggers(row: Array) -> bool:
    row = row[np.isfinite(row)].astype(float)
    steps = np.diff(row)
    if len(row) < 32 or not steps.any():
        return False
    climbs = np.mean(steps >= 0) > 0.97 and np.mean(steps > 0) > 0.2  # some count packets
    pulses = np.mean(steps == 0) > 0.9 and np.all(row == np.round(row)) and row.min() >= 0
    return bool(climbs or pulses)


def infer_types(data: Array, channels: Sequence[Channel]) -> tuple[list[Channel], Notice | None]:
    """Retype as `other` the EEG channels without a position that hold counters, clocks or codes."""
    result = [
        replace(channel, type="other")
        if channel.type == "eeg" and not channel.position and _counts_or_triggers(row[:100_000])
        else channel
        for channel, row in zip(channels, data, strict=True)
    ]
    changed = [new.name for new, old in zip(result, channels, strict=True) if new != old]
    message = f"Not EEG, but counters, clocks or trigger codes: {listing(changed)}."
    return result, Notice("type_inferred", message) if changed else None
