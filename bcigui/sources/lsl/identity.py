"""Whether a stream that appears after ours has ended is the same signal, and if not, why not."""

import re
from xml.etree import ElementTree

from bcigui.eeg.channels import unique_names
from bcigui.eeg.vendors.stream_header import declared_channels
from bcigui.errors import Notice, listing
from bcigui.sources.lsl.discovery import StreamDescription
from bcigui.sources.source import MARKERS_STOPPED, STREAM_CHANGED

RAN_BESIDE = "was already running beside it"

# Source ids that are drawn anew at each start: pylsl's default hash, and pairs of hex numbers.
_PASSING_ID = re.compile(r"-?\d{15,}|\(0x\w+, 0x\w+\)")


def lasting_id(stream: StreamDescription) -> str:
    """Return the stream's source id, or "" if its sender draws a new one at each start."""
    return "" if _PASSING_ID.fullmatch(stream.source_id) else stream.source_id


def announced_differences(ours: StreamDescription, other: StreamDescription) -> list[str]:
    """Return phrases for what differs, such as "sends 500 Hz instead of 250 Hz"."""
    if other.host != ours.host:
        return [f'is on the computer "{other.host}" instead of "{ours.host}"']
    facts = [
        ("sends {:g} Hz instead of {:g} Hz", other.sfreq, ours.sfreq),
        ("has {} channels instead of {}", other.n_channels, ours.n_channels),
        ('has the type "{}" instead of "{}"', other.type, ours.type),
        ("sends {} values instead of {}", other.value_format, ours.value_format),
    ]
    if ours.layout.id_names_device:
        facts.append(('is the device "{}" instead of "{}"', lasting_id(other), lasting_id(ours)))
    return [phrase.format(new, old) for phrase, new, old in facts if new != old]


def header_differences(ours: ElementTree.Element, other: ElementTree.Element) -> list[str]:
    """Return such phrases for the XML headers of two streams with as many channels."""
    before, after = declared_channels(ours), declared_channels(other)
    old_names, new_names = (unique_names(c.name for c in each) for each in (before, after))
    differences = []
    if rows := [row for row, name in enumerate(old_names) if name != new_names[row]]:
        new, old = (listing(names[row] for row in rows) for names in (new_names, old_names))
        differences.append(f"has {new} in place of {old}")
    elif changed := [name for name, a, b in zip(old_names, before, after, strict=True) if a != b]:
        differences.append(f"gives {listing(changed)} another unit, scale, type or position")
    old, new = (each.findtext("desc/acquisition/serial_number", "") for each in (ours, other))
    if old != new:
        differences.append(f'has the serial number "{new}" instead of "{old}"')
    return differences


def refusal(ours: StreamDescription, differences: list[str], markers: bool) -> Notice:
    return Notice(
        MARKERS_STOPPED if markers else STREAM_CHANGED,
        f'"{ours.name}" stopped. Another stream of that name is not used, because it '
        f"{listing(differences)}. Start the sender as it was, or connect again.",
    )


def new_id_notice(ours: StreamDescription, other: StreamDescription) -> Notice | None:
    """Return a warning if all that differs is the source id, which many senders make up."""
    message = (
        f'"{ours.name}" came back with the source id "{other.source_id}" instead of '
        f'"{ours.source_id}", and is otherwise the same. Check that it is the same amplifier.'
    )
    return Notice("source_id_changed", message) if lasting_id(other) != lasting_id(ours) else None
