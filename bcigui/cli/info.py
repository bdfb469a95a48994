"""`bcigui info`: describe a recording."""

from argparse import Namespace

from bcigui.analysis.measures import rms_above_1_hz
from bcigui.cli.files import read_file
from bcigui.cli.result import Result, columns
from bcigui.errors import listing


def info(arguments: Namespace) -> Result:
    recording = read_file(arguments.file, arguments)
    channels = [
        {"name": c.name, "type": c.type, "has_position": bool(c.position), "rms_uv": float(rms)}
        for c, rms in zip(recording.channels, rms_above_1_hz(recording), strict=True)
    ]
    events, sfreq, n_samples = recording.event_counts(), recording.sfreq, recording.n_samples
    rows = [
        (c["name"], c["type"], "yes" if c["has_position"] else "no", f"{c['rms_uv']:.1f}")
        for c in channels
    ]
    lines = [
        f"{recording.name}: {len(channels)} channels, {n_samples} samples at {sfreq:g} Hz "
        f"({n_samples / sfreq:.1f} s)\n",
        *columns([("Channel", "Type", "Position", "RMS above 1 Hz (µV)"), *rows]),
        "",
        *(columns([("Event", "Count"), *events.items()]) if events else ["No events."]),
    ]
    if recording.cue_source:
        lines.append(f"\nThe events are from {recording.cue_source}.")
    if others := [name for name in recording.cue_choices if name != recording.cue_source]:
        lines.append(f"--events can also take {listing(others, 20)}.")
    values = {"sfreq": sfreq, "n_samples": n_samples, "channels": channels, "events": events}
    return Result(values, lines, recording.warnings)
