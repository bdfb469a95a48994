"""Recordings of the simulated subject, and short ways to train on them.

The recordings are cached and read-only; `dataclasses.replace` makes a changed one.
"""

import functools
from dataclasses import replace

import numpy as np

from bcigui.eeg.events import CLASS_LABELS, TRIAL_END, Event
from bcigui.eeg.intent import Intent
from bcigui.eeg.recording import Epoching, Recording
from bcigui.eeg.run_record import RunRecord
from bcigui.sources.simulator.behaviour import Profile
from bcigui.sources.simulator.subject import SimulatedSubject
from bcigui.sources.timing.clock import ManualClock
from bcigui.training.applying import apply_model
from bcigui.training.data.collecting import collect
from bcigui.training.settings import TrainingSettings
from bcigui.training.train import Extras, Trained, train

HANDS = ("left", "right")
LIMBS = ("left", "right", "foot")
STEADY = Profile(lapse_every=0)  # `good`, with a mind that never wanders


class _Take:
    """A run of the simulated subject in the making."""

    def __init__(self, profile, n_channels, sfreq, seed):
        self.clock, self.sfreq = ManualClock(), sfreq
        self.subject = SimulatedSubject(profile, n_channels, sfreq, seed, self.clock)
        self.blocks, self.events = [], []

    def do(self, seconds, action="rest", **details):
        self.subject.intend(Intent(action, self.clock.now(), **details))
        self.clock.advance(seconds)
        self.blocks.append(self.subject.read(0).data)

    def mark(self, label, time=None):
        time = self.clock.now() if time is None else time
        self.events.append(Event(round(time * self.sfreq), label))

    def finish(self, paradigm):
        self.do(1.5)
        data = np.hstack(self.blocks)
        data.flags.writeable = False
        channels, events = self.subject.info.channels, tuple(self.events)
        run = RunRecord("calibration", paradigm)
        return Recording(f"{paradigm}.vhdr", data, self.sfreq, channels, events, run=run)


@functools.cache
def imagery(profile=STEADY, classes=HANDS, per_class=15, seed=0, sfreq=125, n_channels=32, cue=3.5):
    """Return a calibration run with the events that bcigui's own runs have."""
    take = _Take(profile, n_channels, sfreq, seed)
    for name in np.random.default_rng(seed).permutation(classes * per_class).tolist():
        take.do(1.5)
        take.mark(CLASS_LABELS.get(name, name))
        take.do(cue, "imagine", task=name)
        take.mark(TRIAL_END)
    return take.finish("mental-tasks" if "words" in classes else "imagery")


@functools.cache
def typing(profile=STEADY, n_keys=100, seed=0, sfreq=100):
    take = _Take(profile, 32, sfreq, seed)
    take.do(1.5)
    take.do(1.5 * n_keys, "type", pace=1.5)
    for press in take.subject.take_presses():
        take.mark(CLASS_LABELS[press.hand], press.time)
        take.mark(TRIAL_END, press.time)
    return take.finish("typing")


def cues(recording):
    return [event for event in recording.events if event.label in CLASS_LABELS.values()]


def foreign(recording, labels=None, duration=0.0):
    """Return a recording as another program would have made it, perhaps with other labels."""
    events = [
        Event(e.sample, (labels or {}).get(e.label, e.label), duration) for e in cues(recording)
    ]
    return replace(recording, name="foreign.edf", events=tuple(events), run=RunRecord())


def epoched(recording, tmin, tmax):
    start, stop = round(tmin * recording.sfreq), round(tmax * recording.sfreq)
    events = cues(recording)
    data = np.hstack([recording.data[:, e.sample + start : e.sample + stop] for e in events])
    starts = tuple(Event(i * (stop - start), e.label) for i, e in enumerate(events))
    return replace(
        recording, data=data, events=starts, epoching=Epoching(stop - start, tmin), run=RunRecord()
    )


def with_events(recording, *events):
    return replace(
        recording, events=tuple(sorted((*recording.events, *events), key=lambda e: e.sample))
    )


def with_channels(recording, picks):
    channels = tuple(recording.channels[i] for i in picks)
    return replace(recording, data=recording.data[list(picks)], channels=channels)


def of_types(recording, *types):
    return with_channels(
        recording, [i for i, c in enumerate(recording.channels) if c.type in types]
    )


def with_row(recording, name, values):
    data = recording.data.copy()
    data[recording.names.index(name)] = values
    return replace(recording, data=data)


def fit(*recordings, classes=None, **settings):
    """Train without figures and, unless `cv` is given, without validation."""
    return train(recordings, classes, TrainingSettings(**{"cv": "none", **settings}), Extras(False))


def gathered(*recordings, classes=None, **settings):
    return collect(recordings, classes, TrainingSettings(**settings))


def hit_rate(model, recording, **options):
    predictions = apply_model(model, recording, **options).predictions
    return np.mean([each.predicted == each.label for each in predictions])


def codes(result):
    """Return the warning codes of a training, a collection or an application."""
    return [
        notice.code for notice in (result.model if isinstance(result, Trained) else result).warnings
    ]
