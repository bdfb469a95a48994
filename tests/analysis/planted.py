"""Small recordings in which it is known where, when and at which frequency the classes differ."""

import dataclasses
import functools

import numpy as np

from bcigui.eeg.channels import make_channel
from bcigui.eeg.events import CLASS_LABELS, Event
from bcigui.eeg.recording import Epoching, Recording
from bcigui.eeg.run_record import RunRecord
from bcigui.eeg.scalp import angles_to, positions_of
from bcigui.training.settings import TrainingSettings
from bcigui.training.train import train

SFREQ = 100.0
EMG_ONSET = -0.12
CAP = ("Fz", "FC3", "FC4", "C5", "C3", "C1", "Cz", "C2", "C4", "C6", "CP3", "CP4", "Pz")
_CHANNELS = tuple(map(make_channel, CAP))
_AREAS = {"left": "C4", "right": "C3", "foot": "Cz"}


def _field(name):
    positions = positions_of(_CHANNELS)
    return np.exp(-0.5 * (angles_to(positions, positions[CAP.index(name)]) / 0.2) ** 2)[:, None]


def imagery(seed=0, classes=("left", "right"), depth=0.5, n=8):
    """An 11 Hz rhythm under each class's area, which loses `depth` of its amplitude for 3.5 s."""
    rng = np.random.default_rng(seed)
    labels = np.concatenate([rng.permutation(classes) for _ in range(n)]).tolist()
    events = [Event(200 + 560 * i, label, 3.5) for i, label in enumerate(labels)]
    length = events[-1].sample + 560
    data = rng.normal(0, 2, (len(CAP), length))
    for name in classes:
        source = 12 * np.sin(np.cumsum(2 * np.pi * 11 / SFREQ + rng.normal(0, 0.15, length)))
        for event in events:
            if event.label == name:
                source[event.sample : event.sample + 350] *= 1 - depth
        data += _field(_AREAS[name]) * source
    return Recording(f"run-{seed}", data.astype(np.float32), SFREQ, _CHANNELS, tuple(events))


def typing(n=30, strength=1.0):
    """A negative ramp opposite the hand from 0.6 s before each key, and EMG from `EMG_ONSET`."""
    rng = np.random.default_rng(0)
    labels = np.concatenate([rng.permutation(["left", "right"]) for _ in range(n)]).tolist()
    events = [Event(300 + 200 * i, CLASS_LABELS[label]) for i, label in enumerate(labels)]
    data = rng.normal(0, 5, (len(CAP) + 2, events[-1].sample + 200))
    for event, hand in zip(events, labels, strict=True):
        ramp = _field(_AREAS[hand]) * np.linspace(0, -20 * strength, 60)
        data[: len(CAP), event.sample - 60 : event.sample] += ramp
        muscle = len(CAP) + (hand == "right")
        data[muscle, event.sample + round(EMG_ONSET * SFREQ) : event.sample] *= 20
    channels = (*_CHANNELS, make_channel("EMG left"), make_channel("EMG right"))
    run = RunRecord(paradigm="typing")
    return Recording("typing", data.astype(np.float32), SFREQ, channels, tuple(events), run=run)


def epoched(recording, start, stop):
    first, n = round(start * SFREQ), round((stop - start) * SFREQ)
    data = np.hstack([recording.data[:, e.sample + first :][:, :n] for e in recording.events])
    events = tuple(Event(i * n, event.label) for i, event in enumerate(recording.events))
    return dataclasses.replace(recording, data=data, events=events, epoching=Epoching(n, start))


@functools.cache
def trained(method="csp"):
    """A model with its evidence: of imagery, or for `prob` of key presses."""
    recordings = [typing()] if method == "prob" else [imagery(0), imagery(1)]
    return train(recordings, None, TrainingSettings(method=method))
