"""A willing subject without a brain signal, and a loop that plays a run."""

import itertools
import math

import numpy as np

from bcigui.eeg.events import CLASS_LABELS
from bcigui.eeg.intent import Press
from bcigui.paradigms.catalogue import PARADIGMS
from bcigui.paradigms.description import ModelInfo
from bcigui.paradigms.feedback.steering import TimedOutput

BARE = {"instructions_time": 0.0, "countdown": 0, "break_every": 0}
REACTION = 0.5


def build(name, classes=None, seed=0, run_index=0, **settings):
    """Return a machine; `classes` switches feedback on."""
    classes = classes or (("left", "right") if name in ("cursor", "speller", "menu") else None)
    classes = classes or (("right", "rest") if name == "attempt" else None)
    entry = PARADIGMS[name]
    return entry.machine(
        entry.protocol(**settings), seed, run_index, classes and ModelInfo(classes)
    )


def bare(name, classes=None, **settings):
    """Return a machine whose first trial starts at time 0."""
    practice = {} if name == "cursor" else {"practice_trials": 0}
    machine = build(name, classes, **{**BARE, **practice, **settings})
    machine.update(0.0)
    return machine


def scores_for(name, classes):
    if name not in classes:
        return np.zeros(len(classes))
    return np.array([1.0 if each == name else -1 / (len(classes) - 1) for each in classes])


def willing(machine):
    return scores_for(machine.intent.task, machine.classes)


def steer(machine, now, scores):
    """Give a machine one output, or for None no fresh one, and return its scene."""
    machine.control.is_stale = scores is None
    if scores is not None:
        machine.control.put(TimedOutput(now, scores, on_hold=not np.isfinite(scores).all()))
    return machine.update(now)


def play(machine, start=0.0, stop=5000.0, step=0.05, scores=willing, until=lambda machine: False):
    """Run until the end, `stop` or `until`, pressing keys as asked. Return (time, scene) pairs."""
    frames, pressed = [], -math.inf
    hands = itertools.cycle(["left", "right"])
    for index in range(1, round((stop - start) / step) + 1):
        now, intent = start + index * step, machine.intent
        due = max(intent.since, pressed) + (intent.pace or REACTION)
        if intent.action in ("type", "react", "begin") and due <= now:
            pressed = due
            machine.press(Press(due, intent.task or next(hands)))
        frames.append((now, steer(machine, now, scores(machine))))
        if machine.finished or until(machine):
            break
    return frames


def labelled(markers, *labels):
    return [marker for marker in markers if marker.label in labels]


def trials(markers):
    return labelled(markers, *CLASS_LABELS.values())
