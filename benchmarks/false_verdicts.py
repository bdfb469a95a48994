"""Prints how often EEG with no task is called above chance: `python -m benchmarks.false_verdicts`.

Each seed is one experiment of `no_task.py`, which goes down every route that ends in a verdict.
Those on which an experimenter helps a feedback run along are in `hopeful.py`.
BCIGUI_DATA names the folder with rest/; without it, all EEG is simulated.
"""

import argparse
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from bcigui.analysis.measures import decibels, evidence
from bcigui.analysis.skill.assessment import WATCHED, Assessment, assess
from bcigui.analysis.skill.chance import wilson_interval
from bcigui.eeg.events import VOID, Event, known_classes
from bcigui.eeg.filters import StreamFilter, butterworth
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError
from bcigui.training.applier import ModelApplier
from bcigui.training.applying import apply_model
from bcigui.training.data.cleaning import clean
from bcigui.training.data.collecting import collect
from bcigui.training.data.trials import Trials
from bcigui.training.methods.catalogue import METHODS
from bcigui.training.methods.search import laplacian_spectra
from bcigui.training.running_accuracy import RunningAccuracy
from bcigui.training.settings import SCHEMES, TrainingSettings
from bcigui.training.starter import starter_model
from bcigui.training.train import Extras, train
from bcigui.training.validation.cross_validation import choose_scheme, validate
from benchmarks import hopeful
from benchmarks.common import print_table
from benchmarks.no_task import HANDS, LIMBS, Called, NoTask

MOST_FALSE = 0.02
_QUICK = TrainingSettings("csp")  # for the routes that do not differ by their method
_FREQS = np.arange(5.0, 36.0)
_DRAGS = 3


def _methods(person: NoTask) -> Called:
    trials = _trials(person.runs())
    best = False
    for method in METHODS:
        for route, called in _validated(f"--method {method}", trials, TrainingSettings(method)):
            yield route, called
            if called:  # the comparison's limit is the higher one
                best |= _score(trials, TrainingSettings(method), looks=len(METHODS)).above_chance
    yield "--compare, the best method", best


def _schemes(person: NoTask) -> Called:
    trials = _trials(person.runs())
    for scheme in SCHEMES:
        if scheme != "none":
            yield from _validated(f"--cv {scheme}", trials, replace(_QUICK, cv=scheme))


def _best_pair(person: NoTask) -> Called:
    trials = _trials(person.runs(classes=LIMBS))
    yield from _validated("three classes", trials, _QUICK)
    yield from _validated("best pair", trials, replace(_QUICK, best_pair=True))


def _several_days(person: NoTask) -> Called:
    trials = _trials(person.days())
    for method in ("auto", "riemann"):  # only the first centres each day
        settings = TrainingSettings(method, cv="blocks")
        yield from _validated(f"several days, {method}", trials, settings)


def _blocks(person: NoTask) -> Called:
    for lengths, scheme in (((2, 3), "10x10"), ((4, 10), "blocks")):
        block = int(person.rng.integers(*lengths, endpoint=True))
        trials = _trials(person.runs(block=block, first_share=1))
        route = "classes in blocks of {} to {} trials".format(*lengths)
        yield from _validated(route, trials, replace(_QUICK, cv=scheme))


def _copies(person: NoTask) -> Called:
    runs = person.runs()
    copies = [
        replace(
            run,
            name=f"filtered {run.name}",
            data=StreamFilter(butterworth((4, 35), run.sfreq))(run.data - run.data.mean(axis=0)),
        )
        for run in runs
    ]
    yield from _validated("runs and their processed copies", _trials(runs + copies), _QUICK)


def _dragged(person: NoTask) -> Called:
    """The user drags the band to the highest peaks of the r² spectrum, and keeps the best."""
    runs = person.runs()
    trials = _trials(runs)
    spectra = decibels(laplacian_spectra(trials, trials.window, _FREQS))
    peaks = _FREQS[np.argsort(-evidence(spectra, trials.labels).max(axis=0))[:_DRAGS]]
    extras = Extras(figures=False, dragged=("band",))
    settings = (replace(_QUICK, band=(peak - 1.5, peak + 1.5)) for peak in peaks)
    scores = (train(runs, None, each, extras).model.assessment for each in settings)
    yield "a dragged band, best of three", _any_above_chance(scores)


def _starter(person: NoTask) -> Called:
    runs = person.runs()
    model = starter_model(runs[0])
    trials = [trial for run in runs for trial in apply_model(model, run).predictions]
    looks = [assess(trials[: n + 1], HANDS, WATCHED) for n in range(len(trials))]
    looks.append(assess(trials, HANDS))
    yield "a starter", _any_above_chance(looks[-1:])
    yield "feedback, looked at after every trial", _any_above_chance(looks)


def _learn(person: NoTask) -> Called:
    runs = person.runs()
    series = ModelApplier(starter_model(runs[0]), None, adapt=False, learn=True)
    for run in runs:
        series.apply(run)
    yield "Learn", _any_above_chance([series.learned_model(runs)[0].assessment])


def _retrain(person: NoTask) -> Called:
    """The subject clenches the jaw in most of the feedback trials that go wrong."""
    calibration, *feedback = person.runs()
    model = train([calibration], None, replace(_QUICK, cv="none"), Extras(figures=False)).model
    runs = [calibration]
    for run in feedback:
        voids = [
            Event(round(each.onset * run.sfreq) + 1, VOID, details={"cause": "disturbed"})
            for each in apply_model(model, run).predictions
            if each.predicted != each.label and person.rng.random() < 0.8
        ]
        events = sorted([*run.events, *voids], key=lambda event: event.sample)
        runs.append(replace(run, events=tuple(events)))
    yield from _validated("Retrain, with misses made void", _trials(runs), _QUICK)


def _running_accuracy(person: NoTask) -> Called:
    runs = person.runs()
    accuracy = RunningAccuracy(runs[0].channels, runs[0].sfreq, HANDS)
    length = round(person.design.spacing * runs[0].sfreq)
    looks = [
        accuracy.add(run.data[:, cue.sample : cue.sample + length], name)
        for run in runs
        for cue in run.events
        for name in known_classes([cue.label]).values()
    ]
    yield "the running accuracy, after every trial", _any_above_chance(looks)


def _own_calibration(person: NoTask) -> Called:
    trials = replace(_trials(person.runs()), paradigm="a lab's own")
    yield from _validated("a lab's own calibration, auto", trials, TrainingSettings())


ROUTES: dict[str, Callable[[NoTask], Called]] = {
    "methods": _methods,
    "cv": _schemes,
    "best-pair": _best_pair,
    "days": _several_days,
    "blocks": _blocks,
    "copies": _copies,
    "dragged": _dragged,
    "starter": _starter,
    "learn": _learn,
    "retrain": _retrain,
    "running": _running_accuracy,
    "own-calibration": _own_calibration,
    **hopeful.ROUTES,
}


def _trials(runs: Sequence[Recording]) -> Trials:
    """Do what `train` does before it validates, so that several routes can share it."""
    return clean(collect(runs, None, _QUICK), _QUICK).trials


def _validated(route: str, trials: Trials, settings: TrainingSettings) -> Called:
    try:
        yield route, _score(trials, settings).above_chance
    except BciguiError:  # a refusal is no verdict
        return


def _score(trials: Trials, settings: TrainingSettings, looks: int = 1) -> Assessment:
    return validate(trials, settings, choose_scheme(trials, settings), looks=looks).score


def _any_above_chance(scores: Iterable[Assessment | None]) -> bool:
    return any(score and score.above_chance for score in scores)


def verdicts(seed: int, routes: Iterable[str], rest: Path | None = None) -> dict[str, bool]:
    """Return route → whether it called this seed's EEG above chance. A refusal is no verdict."""
    called: dict[str, bool] = {}
    person = NoTask(seed, rest)
    for name in routes:
        person.rng = np.random.default_rng([seed, list(ROUTES).index(name)])
        try:
            called.update(ROUTES[name](person))
        except BciguiError:  # too few trials of a class
            continue
    return called


def rest_folder() -> Path | None:
    return Path(os.environ["BCIGUI_DATA"], "rest") if "BCIGUI_DATA" in os.environ else None


def _row(route: str, called: list[bool]) -> tuple[str, ...]:
    share = float(np.mean(called))
    return (
        route,
        f"{sum(called)} of {len(called)}",
        f"{100 * share:.1f} %",
        f"{100 * wilson_interval(share, len(called))[1]:.1f} %",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("routes", nargs="*", help=f"any of {', '.join(ROUTES)}; by default all")
    parser.add_argument("--seeds", type=int, default=500, help="how many experiments")
    arguments = parser.parse_args()
    if unknown := set(arguments.routes) - set(ROUTES):
        parser.error(f"there is no route {', '.join(unknown)}; choose among {', '.join(ROUTES)}")
    results: dict[str, list[bool]] = defaultdict(list)
    with threadpool_limits(1):
        for seed in tqdm(range(arguments.seeds), leave=False, disable=None):
            for route, called in verdicts(seed, arguments.routes or ROUTES, rest_folder()).items():
                results[route].append(called)
    header = ("route", "above chance", "share", "95 % interval up to")
    print_table(header, [_row(*item) for item in results.items()])
    if over := [route for route, called in results.items() if np.mean(called) > MOST_FALSE]:
        raise SystemExit(f"Over {MOST_FALSE:.0%}: {'; '.join(over)}.")


if __name__ == "__main__":
    main()
