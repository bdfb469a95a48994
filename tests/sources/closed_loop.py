"""A demo's calibration, training and feedback on the simulated subject, without a window.

`python -m tests.sources.closed_loop PARADIGM PROFILE SEEDS` prints the hit rates.
"""

import sys

import numpy as np

from bcigui.decoding.decoder import STEP, Decoder
from bcigui.eeg.events import Event
from bcigui.eeg.recording import Recording
from bcigui.paradigms.catalogue import PARADIGMS
from bcigui.paradigms.steering import Feedback
from bcigui.sources.clock import ManualClock
from bcigui.sources.simulator import SimulatedSubject
from bcigui.storage.protocol_file import load_preset, to_mapping
from bcigui.training.settings import TrainingSettings
from bcigui.training.train import Extras, train


def run(paradigm, subject, clock, seed, model=None):
    """Play the paradigm's demo preset; return its summary and its recording."""
    protocol, info, start = load_preset(paradigm, demo=True), subject.info, clock.now()
    machine = PARADIGMS[paradigm].machine(protocol, seed, 0, model and Feedback(model.classes))
    decoder = model and Decoder(model, [channel.name for channel in info.channels], info.sfreq)
    pieces, scores = [], None
    while not machine.finished:
        clock.advance(STEP)
        pieces.append(subject.read(0).data)
        for sample, scores in decoder.push(pieces[-1]) if decoder else ():
            machine.observe(start + sample / info.sfreq, scores)
        for press in subject.take_presses():
            machine.press(press)
        machine.update(clock.now(), scores)
        machine.presented(clock.now())
        subject.intend(machine.intent)
    events = tuple(
        Event(round((marker.time - start) * info.sfreq), marker.label, marker.duration)
        for marker in sorted(machine.take_markers(), key=lambda marker: marker.time)
    )
    about = {"paradigm": paradigm, "kind": "calibration", "protocol": to_mapping(protocol)}
    recording = Recording("demo", np.hstack(pieces), info.sfreq, info.channels, events, run=about)
    return machine.summary(), recording


def demo(paradigm, profile, seed):
    """Return the model's summary and the feedback run's."""
    clock = ManualClock()
    subject = SimulatedSubject(profile, seed=seed, clock=clock)
    _, recording = run(paradigm, subject, clock, seed)
    model = train([recording], None, TrainingSettings(), Extras(figures=False)).model
    return model.summary, run(PARADIGMS[paradigm].feedback, subject, clock, seed + 1, model)[0]


if __name__ == "__main__":
    results = [demo(sys.argv[1], sys.argv[2], seed) for seed in range(int(sys.argv[3]))]
    for name, values in (
        ("validated", [model["accuracy"] for model, _ in results]),
        ("above chance", [model["above_chance"] for model, _ in results]),
        ("hits", [feedback["hit_rate"] for _, feedback in results]),
    ):
        print(f"{name}: {np.mean(values):.1%} ({min(values):.0%}–{max(values):.0%})")
