"""Calibration runs of the simulated subject, at the sizes that the papers used."""

import numpy as np

from bcigui.eeg.events import CLASS_LABELS, Event
from bcigui.eeg.intent import Intent
from bcigui.eeg.recording import Recording
from bcigui.sources.simulator.subject import SimulatedSubject
from bcigui.sources.timing.clock import ManualClock

_REST, _CUE = 1.5, 3.5  # s


def calibration(
    n_trials: int,
    n_channels: int,
    sfreq: float,
    classes: tuple[str, ...] = ("left", "right"),
    seed: int = 0,
) -> Recording:
    """Return one run of imagery by the `weak` subject, with its EOG and EMG channels."""
    clock = ManualClock()
    subject = SimulatedSubject("weak", n_channels, sfreq, seed, clock)
    blocks, events = [], []
    for name in np.random.default_rng(seed).permutation(np.resize(classes, n_trials)).tolist():
        events.append(Event(round((clock.now() + _REST) * sfreq), CLASS_LABELS[name], _CUE))
        for action, seconds in (("rest", _REST), ("imagine", _CUE)):
            subject.intend(Intent(action, clock.now(), name))
            clock.advance(seconds)
            blocks.append(subject.read(0).data)
    return Recording(f"run {seed}", np.hstack(blocks), sfreq, subject.info.channels, tuple(events))


def eeg_only(recording: Recording) -> Recording:
    picks = [i for i, channel in enumerate(recording.channels) if channel.type == "eeg"]
    channels = tuple(recording.channels[i] for i in picks)
    data = recording.data[picks]
    return Recording(recording.name, data, recording.sfreq, channels, recording.events)
