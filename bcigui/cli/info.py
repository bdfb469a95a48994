"""`bcigui info`: describe a recording."""

from argparse import Namespace
from collections.abc import Sequence

from bcigui.analysis.figures import tables_in
from bcigui.analysis.measures import rms_above_1_hz
from bcigui.cli.files import read_file
from bcigui.cli.result import Result, columns
from bcigui.eeg.recording import Recording
from bcigui.errors import Notice, listing
from bcigui.training.data.choosing import account_beforehand
from bcigui.training.settings import TrainingSettings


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
    rows_of_events, doubts = _account(recording)
    lines = [
        f"{recording.name}: {len(channels)} channels, {n_samples} samples at {sfreq:g} Hz "
        f"({n_samples / sfreq:.1f} s)\n",
        *columns([("Channel", "Type", "Position", "RMS above 1 Hz (µV)"), *rows]),
        "",
        *(columns(rows_of_events) if events else ["No events."]),
    ]
    if recording.cue_source:
        lines.append(f"\nThe events are from {recording.cue_source}.")
    if others := [name for name in recording.cue_choices if name != recording.cue_source]:
        lines.append(f"--events can also take {listing(others, 20)}.")
    values = {"sfreq": sfreq, "n_samples": n_samples, "channels": channels, "events": events}
    return Result(values, lines, list(dict.fromkeys([*recording.warnings, *doubts])))


def _account(recording: Recording) -> tuple[list[Sequence[object]], list[Notice]]:
    """Return each event with what a training without flags would make of it, and its warnings."""
    figure, notices = account_beforehand([recording], None, TrainingSettings())
    uses = {row[0]: row[2] for row in tables_in(figure)[0].rows}
    has_trials = not any(notice.code == "no_trials" for notice in notices)
    rows = [
        (label, count, uses.get(label, "not used") if has_trials else "")
        for label, count in recording.event_counts().items()
    ]
    header = ("Event", "Count", "In a training" if has_trials else "")
    return [header, *rows], [notice for notice in notices if notice.code != "no_trials"]
