"""Common caps, for amplifiers that do not name their channels."""

from collections.abc import Sequence
from dataclasses import replace

from bcigui.eeg.channels import Channel, make_channel, unique_names
from bcigui.errors import BciguiError, listing

_CYTON = "Fp1 Fp2 C3 C4 P7 P8 O1 O2"
_ORDERS = {
    "OpenBCI Cyton 8": _CYTON,
    "Unicorn Hybrid Black 8": "Fz C3 Cz C4 Pz PO7 Oz PO8",
    "OpenBCI Cyton and Daisy 16": f"{_CYTON} F7 F8 F3 F4 T7 T8 P3 P4",
    "BioSemi 16": "Fp1 Fp2 F4 Fz F3 T7 C3 Cz C4 T8 P4 Pz P3 O1 Oz O2",
    "10-20, row by row, 19": "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2",
    "BioSemi 32": (
        "Fp1 AF3 F7 F3 FC1 FC5 T7 C3 CP1 CP5 P7 P3 Pz PO3 O1 Oz "
        "O2 PO4 P4 P8 CP6 CP2 C4 T8 FC6 FC2 F4 F8 AF4 Fp2 Fz Cz"
    ),
    "actiCAP 32": (
        "Fp1 Fz F3 F7 FT9 FC5 FC1 C3 T7 TP9 CP5 CP1 Pz P3 P7 O1 "
        "Oz O2 P4 P8 TP10 CP6 CP2 Cz C4 T8 FT10 FC6 FC2 F4 F8 Fp2"
    ),
    "BioSemi 64": (
        "Fp1 AF7 AF3 F1 F3 F5 F7 FT7 FC5 FC3 FC1 C1 C3 C5 T7 TP7 "
        "CP5 CP3 CP1 P1 P3 P5 P7 P9 PO7 PO3 O1 Iz Oz POz Pz CPz "
        "Fpz Fp2 AF8 AF4 AFz Fz F2 F4 F6 F8 FT8 FC6 FC4 FC2 FCz Cz "
        "C2 C4 C6 T8 TP8 CP6 CP4 CP2 P2 P4 P6 P8 P10 PO8 PO4 O2"
    ),
}
CAPS = {cap: tuple(order.split()) for cap, order in _ORDERS.items()}


def caps_for(n_channels: int) -> dict[str, tuple[str, ...]]:
    """Return the caps that fit into so many channels, the largest first."""
    fitting = [(cap, names) for cap, names in CAPS.items() if len(names) <= n_channels]
    return dict(sorted(fitting, key=lambda item: -len(item[1])))


def beyond_cap(channels: Sequence[Channel], cap: str) -> list[int]:
    """Return the EEG rows that the cap does not name, and that have no electrode's name either."""
    rows = [row for row, channel in enumerate(channels) if channel.type == "eeg"]
    return [row for row in rows[len(CAPS.get(cap, rows)) :] if not channels[row].position]


def apply_cap(
    channels: Sequence[Channel], cap: str, keep_rest: bool = False
) -> tuple[Channel, ...]:
    """Give the cap's names to the EEG channels, in order. Counters and the like are skipped.

    Channels `beyond_cap` may be sensors, so they get the type `other` unless `keep_rest` is set.
    """
    if cap not in CAPS:
        raise BciguiError(f'There is no cap "{cap}". The choices are {listing(CAPS, most=20)}.')
    rows = [row for row, channel in enumerate(channels) if channel.type == "eeg"]
    if len(rows) < len(CAPS[cap]):
        raise BciguiError(
            f'The cap "{cap}" has {len(CAPS[cap])} electrodes, but there are only {len(rows)} EEG '
            "channels. Choose a smaller cap, or set more channels to EEG."
        )
    named = dict(zip(rows, CAPS[cap], strict=False))
    # The cap's names come first, so that a leftover channel with one of them is the one renamed.
    order = [*named, *(row for row in range(len(channels)) if row not in named)]
    names = unique_names(named.get(row, channels[row].name) for row in order)
    result = list(channels)
    for row, name in zip(order, names, strict=True):
        if row in named or name != channels[row].name:
            fresh = make_channel(name, channels[row].type)
            result[row] = replace(fresh, enabled=channels[row].enabled)
    for row in [] if keep_rest else beyond_cap(channels, cap):
        result[row] = replace(result[row], type="other")
    return tuple(result)
