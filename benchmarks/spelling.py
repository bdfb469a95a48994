"""Prints how fast the speller and the menu are on real EEG: `python -m benchmarks.spelling`.

Each of a subject's three runs is decoded by a model of the other two. A question is answered with
the live output in one of those trials, drawn at random from the class that is asked for: first
from all runs, and then from one run at a time. Standby and the pauses count.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

import bcigui
from bcigui.decoding.choosing.answers import FIRST_OUTPUT, LENGTHS
from bcigui.decoding.choosing.letters import Letters
from bcigui.decoding.model import Model
from bcigui.decoding.step import STEP
from bcigui.eeg.arrays import Array
from bcigui.eeg.recording import Recording
from benchmarks.common import data_folder, print_table

SENTENCES = (
    "please turn off the light",
    "my left arm feels cold",
    "when does my sister come",
    "i want to hear some music",
)
OPTIONS = ("yes", "no", "water", "food", "pain", "thanks")
_PATIENCE = 3600.0  # s for a sentence or a command
_N_COMMANDS = 60
_HOURS_AT_REST = 10
_LEANS = (0.0, 1.5)  # added to the output, where ±1 are the class means
_GROUPS = {"near 90 %": (0.85, 0.95), "near 75 %": (0.70, 0.80)}
_LEAST_ACCURACY = 0.65
_N_STOPS = 60


@dataclass(frozen=True)
class Fold:
    """A model, and its live output in the trials of a run that it has not seen."""

    model: Model
    trials: dict[str, list[Array]]  # class → each trial's (steps, classes)

    def draw(self, name: str, seconds: float, rng: np.random.Generator) -> Array:
        return self.trials[name][rng.integers(len(self.trials[name]))][: round(seconds / STEP)]


class HalvingSpeller:
    """The usual speller: each decision keeps one half of the letters, by their probability.

    It has our word frequencies and a delete key, no standby, and is given its best question time.
    """

    awake, pause_time = True, 1.0

    def __init__(self, model: Model, question_time: float, delete: float) -> None:
        self.text, self.question_time = "", question_time
        self._classes, self._delete, self._letters = model.classes, delete, Letters("en")
        self._begin()

    def answer(self, scores: Array) -> None:
        side = self._classes[scores[round(FIRST_OUTPUT / STEP) - 1 :].mean(axis=0).argmax()]
        self._left = {k: p for k, p in self._left.items() if self.question[k] == side}
        if len(self._left) > 1:
            self._halve()
            return
        (letter,) = self._left
        self.text = self.text[:-1] if letter == "\b" else self.text + letter
        self._begin()

    def _begin(self) -> None:
        shares = (1 - self._delete) * self._letters.after(self.text)
        self._left = dict(zip(self._letters.alphabet, shares, strict=True)) | {"\b": self._delete}
        self._halve()

    def _halve(self) -> None:
        """Whoever has lost their letter heads for delete, or else for the likeliest letter."""
        totals, sides = dict.fromkeys(self._classes, 0.0), {}
        for letter in sorted(self._left, key=self._left.get, reverse=True):
            sides[letter] = min(totals, key=totals.get)
            totals[sides[letter]] += self._left[letter]
        otherwise = sides.get("\b") or next(iter(sides.values()))
        self.question = dict.fromkeys((*self._letters.alphabet, "\b"), otherwise) | sides


def spell(speller: bcigui.Speller, fold: Fold, sentence: str, seed: int) -> tuple[int, float]:
    """Return how many characters are right in the end, and the seconds that it took."""
    rng, seconds = np.random.default_rng([seed, 1]), 0.0
    while speller.text != sentence and seconds < _PATIENCE:
        wanted = sentence[len(speller.text)] if sentence.startswith(speller.text) else "\b"
        seconds += _ask(speller, fold, wanted, rng)[1]
    is_right = (a == b for a, b in zip(speller.text, sentence, strict=False))
    return len(list(itertools.takewhile(bool, is_right))), seconds


def command(fold: Fold, seed: int) -> tuple[float, float]:
    """Return the share of a menu's commands that are right, and the seconds for each."""
    menu, rng = bcigui.Menu(fold.model, OPTIONS, seed), np.random.default_rng([seed, 1])
    hits, seconds = 0, 0.0
    for wanted in rng.choice(OPTIONS, _N_COMMANDS):
        chosen, give_up = [], seconds + _PATIENCE
        while not set(chosen) & set(OPTIONS) and seconds < give_up:
            chosen, spent = _ask(menu, fold, wanted, rng)
            seconds += spent
        hits += chosen == [wanted]
    return hits / _N_COMMANDS, seconds / _N_COMMANDS


def at_rest(chooser: bcigui.Menu, resting: Array, hours: float, seed: int) -> tuple[int, int]:
    """Return how often it wakes and how often it chooses, on stretches of `resting` output."""
    rng, n = np.random.default_rng([seed, 1]), round(chooser.question_time / STEP)
    n_questions = round(3600 * hours / (chooser.question_time + chooser.pause_time))
    starts = rng.integers(len(resting) - n, size=n_questions)
    chosen = [option for start in starts for option in chooser.answer(resting[start : start + n])]
    n_wakings = chosen.count("wake")
    return n_wakings, len(chosen) - n_wakings - chosen.count("sleep")


def after_use(chooser: bcigui.Menu, fold: Fold, resting: Array, seed: int) -> tuple[int, float]:
    """Return the stray choices of a subject who stops answering, and the minutes until standby."""
    rng, n = np.random.default_rng([seed, 2]), round(chooser.question_time / STEP)
    if isinstance(chooser, bcigui.Speller):
        spell(chooser, fold, SENTENCES[seed % len(SENTENCES)][:7], seed)
    else:
        while not set(_ask(chooser, fold, OPTIONS[0], rng)[0]) & set(OPTIONS):
            pass
    n_stray, seconds = 0, 0.0
    while chooser.awake:
        start = rng.integers(len(resting) - n)
        n_stray += sum(option != "sleep" for option in chooser.answer(resting[start : start + n]))
        seconds += chooser.question_time + chooser.pause_time
    return n_stray, seconds / 60


def fold_of(runs: list[Recording], unseen: Recording, classes: dict[str, str]) -> Fold:
    model = bcigui.train([run for run in runs if run is not unseen], classes)
    (samples, scores), n_steps = decode(model, unseen), round(LENGTHS[-1] / STEP)
    trials: dict[str, list[Array]] = {name: [] for name in model.classes}
    for event in unseen.events:
        first = np.searchsorted(samples, event.sample, "right")
        if event.label in model.events and 0 < first <= len(samples) - n_steps:
            trials[model.events[event.label]].append(scores[first : first + n_steps])
    return Fold(model, trials)


def main() -> None:
    folder, subjects = data_folder(), {}
    for name in sorted({path.name[:4] for path in (folder / "imagery").glob("S*.edf")}):
        runs = [bcigui.read_recording(p) for p in sorted((folder / "imagery").glob(f"{name}*.edf"))]
        subjects[name] = runs, [fold_of(runs, run, {"left": "T1", "right": "T2"}) for run in runs]
    print("Answers from all 45 trials:")
    _print_speeds({name: _pooled(folds) for name, (_, folds) in subjects.items()})
    print("Answers from the 15 trials of one run at a time:")
    _print_speeds({name: folds for name, (_, folds) in subjects.items()})
    rows, stops = [], []
    for path in sorted((folder / "rest").glob("S*.edf")):
        (runs, folds), resting = subjects[path.name[:4]], bcigui.read_recording(path)
        outputs = [decode(fold.model, resting)[1] for fold in folds]
        for seed, (fold, output) in zip(
            range(_N_STOPS), itertools.cycle(zip(folds, outputs, strict=True))
        ):
            both = bcigui.Menu(fold.model, OPTIONS, seed), bcigui.Speller(fold.model, seed=seed)
            stops.append([after_use(chooser, fold, output, seed) for chooser in both])
        with_rest = bcigui.train(runs, {"right": "T2", "rest": "T0"})
        for title, model in (("left, right", folds[0].model), ("right, rest", with_rest)):
            for lean in _LEANS:
                output = decode(model, resting)[1] + lean * np.array([-1, 1])
                rows.append([path.name[:4], title, f"{lean:g}", *_rates(model, output, len(rows))])
    print(f"An hour at rest, from {_HOURS_AT_REST} hours in each row:")
    print_table(("subject", "classes", "lean", "wakings", "commands", "characters"), rows)
    print("Mean:", np.array([row[3:] for row in rows], float).mean(axis=0).round(2))
    for name, (n_stray, minutes) in zip(("Menu", "Speller"), np.mean(stops, axis=0), strict=True):
        print(f"{name}, left awake: {n_stray:.1f} stray choices, asleep in {minutes:.1f} min.")


def _pooled(folds: list[Fold]) -> list[Fold]:
    trials = {name: [t for fold in folds for t in fold.trials[name]] for name in folds[0].trials}
    return [replace(fold, trials=trials) for fold in folds]


def _print_speeds(subjects: dict[str, list[Fold]]) -> None:
    figures = {}
    for name, folds in subjects.items():
        if (accuracy := _accuracy(folds)) < _LEAST_ACCURACY:
            print(f"{name} is left out, with {100 * accuracy:.0f} %.")
            continue
        ours = _speed(folds, lambda model, seed: bcigui.Speller(model, "en", seed))
        cautious = _speed(
            folds, lambda m, seed: bcigui.Speller(replace(m, answers=None), seed=seed)
        )
        halving = max(
            _speed(folds, lambda model, seed, each=each: HalvingSpeller(model, *each))
            for each in itertools.product((2.0, 3.0, 4.0), (0.1, 0.3))
        )
        menu = np.mean([command(fold, seed) for seed, fold in enumerate(folds)], axis=0)
        figures[name] = np.array([accuracy, *ours, cautious[0], *halving, *menu])
    for title, (low, high) in _GROUPS.items():
        members = [name for name in subjects if name in figures and low <= figures[name][0] <= high]
        if members:
            figures[f"{title}: {', '.join(members)}"] = np.mean([figures[n] for n in members], 0)
    formats = ("{:.0%}", "{:.1f}", "{:.0%}", "{:.1f}", "{:.1f}", "{:.0%}", "{:.0%}", "{:.0f}")
    header = ("subject", "accuracy", "characters/min", "finished", "cautious default")
    header += ("halving", "finished", "menu right", "s each")
    print_table(header, [[name, *map(str.format, formats, row)] for name, row in figures.items()])


def _speed(folds: list[Fold], make: Callable[[Model, int], object]) -> tuple[float, float]:
    """Return the folds' mean of right characters a minute, and the share of finished sentences."""
    tasks = list(enumerate(itertools.product(folds, SENTENCES)))
    results = [spell(make(fold.model, seed), fold, text, seed) for seed, (fold, text) in tasks]
    characters, seconds = np.transpose(results)
    by_fold = [each.reshape(len(folds), -1).sum(axis=1) for each in (characters, seconds)]
    return float(np.mean(60 * by_fold[0] / by_fold[1])), float(np.mean(seconds < _PATIENCE))


def _rates(model: Model, resting: Array, seed: int) -> list[str]:
    menu = at_rest(bcigui.Menu(model, OPTIONS, seed), resting, _HOURS_AT_REST, seed)
    letters = at_rest(bcigui.Speller(model, "en", seed + 100), resting, _HOURS_AT_REST, seed)[1]
    return [f"{count / _HOURS_AT_REST:.1f}" for count in (*menu, letters)]


def _ask(
    chooser: bcigui.Menu, fold: Fold, wanted: str, rng: np.random.Generator
) -> tuple[list[str], float]:
    name, seconds = chooser.question[wanted if chooser.awake else "wake"], chooser.question_time
    return chooser.answer(fold.draw(name, seconds, rng)), seconds + chooser.pause_time


def _accuracy(folds: list[Fold]) -> float:
    """Return the share of the trials whose mean output is on the right side."""
    hits = [
        fold.model.classes[trial[round(FIRST_OUTPUT / STEP) :].mean(axis=0).argmax()] == name
        for fold in folds
        for name, trials in fold.trials.items()
        for trial in trials
    ]
    return float(np.mean(hits))


def decode(model: Model, recording: Recording) -> tuple[Array, Array]:
    outputs = bcigui.Decoder(model, recording.names, recording.sfreq).push(recording.data)
    return np.array([each.sample for each in outputs]), np.array([each.scores for each in outputs])


if __name__ == "__main__":
    main()
