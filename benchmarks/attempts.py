"""Prints how well attempts are detected in real EEG: `python -m benchmarks.attempts`.

A model of one hand against rest is trained on two of a subject's runs, and adapts on the third.
Every rule sees the live output of the 4 s after each cue.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import bcigui
from bcigui.decoding.model import Model
from bcigui.decoding.step import STEP
from bcigui.eeg.arrays import Array
from bcigui.training.applying import apply_model
from benchmarks.common import data_folder, print_table

HANDS = {"right": "T2", "left": "T1"}
_KINDS = {"T0": "rest", "T1": "left", "T2": "right"}
_TRIAL, _DWELL = 4.0, 0.5  # s


@dataclass(frozen=True)
class Fold:
    model: Model
    limb: str
    trials: list[tuple[str, Array]]  # the class that was cued, and the (steps, classes) since


def folds() -> Iterator[dict[str, Fold]]:
    """Yield each held-out run, as it is decoded with either kind of adapting."""
    files = sorted((data_folder() / "imagery").glob("S*.edf"))
    for subject in sorted({file.name[:4] for file in files}):
        runs = [bcigui.read_recording(file) for file in files if file.name.startswith(subject)]
        for limb, event in HANDS.items():
            for run in runs:
                others = [other for other in runs if other is not run]
                model = bcigui.train(others, {limb: event, "rest": "T0"})
                outputs = {
                    "aligned": bcigui.Decoder(model, run.names, run.sfreq, adapt=True).push(
                        run.data
                    ),
                    "aligned and centred": apply_model(model, run, adapt=True).outputs,
                }
                by_kind = {}
                for kind, pairs in outputs.items():
                    samples, scores = map(np.array, zip(*pairs, strict=True))
                    cues = [e for e in run.events if e.label in _KINDS and e.sample >= samples[0]]
                    since = [(samples - cue.sample) / run.sfreq for cue in cues]
                    trials = [scores[(times >= 0) & (times < _TRIAL)] for times in since]
                    names = [_KINDS[cue.label] for cue in cues]
                    by_kind[kind] = Fold(model, limb, list(zip(names, trials, strict=True)))
                yield by_kind


def usual_rule(fold: Fold) -> Iterator[int | None]:
    """Half a second above zero."""
    n = round(_DWELL / STEP)
    for _, scores in fold.trials:
        is_above = scores[:, fold.model.classes.index(fold.limb)] > 0
        steps = np.flatnonzero(sliding_window_view(is_above, n).all(axis=1))
        yield int(steps[0]) + n - 1 if len(steps) else None


def trigger(fold: Fold, follows: bool = False, false_rate: float = 0.1) -> Iterator[int | None]:
    rule = bcigui.Trigger(fold.model, fold.limb, false_rate)
    for name, scores in fold.trials:
        yield rule.first(scores)
        if follows and name == "rest":
            rule.add_rest(scores)


RULES: dict[str, Callable[[Fold], Iterator[int | None]]] = {
    "half a second above zero": usual_rule,
    "Trigger": trigger,
    "Trigger, following the rest trials": lambda fold: trigger(fold, follows=True),
    "Trigger, at 5 %": lambda fold: trigger(fold, false_rate=0.05),
    "Trigger, at 20 %": lambda fold: trigger(fold, false_rate=0.2),
}


def figures(own: list[Fold], rule: Callable[[Fold], Iterator[int | None]]) -> list[str]:
    steps: dict[str, list[int | None]] = {"attempt": [], "rest": [], "other": []}
    for fold in own:
        for (name, _), step in zip(fold.trials, rule(fold), strict=True):
            steps[{fold.limb: "attempt", "rest": "rest"}.get(name, "other")].append(step)
    rates = [np.mean([step is not None for step in each]) for each in steps.values()]
    delay = np.median([(step + 1) * STEP for step in steps["attempt"] if step is not None])
    return [*(f"{100 * rate:.0f} %" for rate in rates), f"{delay:.1f} s"]


def main() -> None:
    decoded = list(folds())
    for kind in decoded[0]:
        rows = [
            [name, limb, *figures([f[kind] for f in decoded if f[kind].limb == limb], rule)]
            for name, rule in RULES.items()
            for limb in HANDS
        ]
        print_table([kind, "hand", "detected", "at rest", "the other hand", "median time"], rows)


if __name__ == "__main__":
    main()
