"""Prints how starters, adaptation and learning do on real EEG: `python -m benchmarks.learning`.

BCIGUI_DATA names the folder with imagery/, graz-2b/ and three-class/. The recordings are replayed,
so the person could not react to the feedback.
"""

import argparse
import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from bcigui.decoding.model import Model
from bcigui.eeg.channels import match_channels
from bcigui.eeg.recording import Recording
from bcigui.storage.opening.reading import read_recording
from bcigui.training.applying import apply_model
from bcigui.training.settings import TrainingSettings
from bcigui.training.starter import starter_model
from bcigui.training.train import Extras, train
from benchmarks.common import data_folder, print_table

Runs = Sequence[Recording]
_PHYSIONET = {"T1": "left", "T2": "right"}
_GRAZ = {"left": "left", "right": "right"}
_TEL_AVIV = {"2": "left", "3": "right"}
_SMALL_CAP = ("C3", "CP3", "Cz", "C4", "CP4")
_SHUFFLES = 5
_HEADER = ("data", "mean", "each subject")


@functools.cache
def _subjects(folder: str, pattern: str, id_length: int) -> list[list[Recording]]:
    table = data_folder() / folder / "channels.tsv"
    subjects: dict[str, list[Recording]] = {}
    for path in sorted((data_folder() / folder).glob(pattern)):
        recording = read_recording(path, table if table.exists() else None)
        subjects.setdefault(path.name[:id_length], []).append(recording)
    return list(subjects.values())


def _physionet(channels: Sequence[str] = ()) -> list[list[Recording]]:
    subjects = _subjects("imagery", "S*.edf", 4)
    return [[_only(run, channels) for run in runs] for runs in subjects] if channels else subjects


def _graz() -> list[list[Recording]]:
    return _subjects("graz-2b", "B*.fif", 3)


def _only(run: Recording, names: Sequence[str]) -> Recording:
    rows = [row for row in match_channels(names, run.names) if row is not None]
    return replace(run, data=run.data[rows], channels=tuple(run.channels[row] for row in rows))


def _sets() -> dict[str, tuple[Sequence[Runs], Mapping[str, str]]]:
    return {
        "PhysioNet, 64 channels": (_physionet(), _PHYSIONET),
        "PhysioNet, 5 channels": (_physionet(_SMALL_CAP), _PHYSIONET),
        "Graz 2b, days 4 and 5": ([days[3:] for days in _graz()], _GRAZ),
        "Tel Aviv, left and right": (_subjects("three-class", "*.xdf", 3), _TEL_AVIV),
    }


def _hits(model: Model, runs: Runs, **options: bool) -> list[bool]:
    """Apply a model to runs in turn. A void trial is a miss."""
    hits = []
    for run in runs:
        applied = apply_model(model, run, **options)
        hits += [each.predicted == each.label for each in applied.predictions]
        model = applied.model
    return hits


def _starter(runs: Runs, events: Mapping[str, str]) -> Model:
    first = runs[0]
    n = round((32 if first.epoching else 30) * first.sfreq)  # Graz: eight whole epochs
    return replace(starter_model(replace(first, data=first.data[:, :n])), events=events)


def _auto(runs: Runs, events: Mapping[str, str], cv: str = "auto") -> Model:
    return train(runs, events, TrainingSettings(cv=cv), Extras(figures=False)).model


def _row(name: str, shares: Iterable[float]) -> list[str]:
    percents = 100 * np.array(list(shares))
    return [name, f"{percents.mean():.1f}", " ".join(f"{each:.0f}" for each in percents)]


def small_cap() -> None:
    print("`auto`, trained on two runs and applied to the third, all three ways.")
    applied, reported = np.transpose([_held_out(runs) for runs in _physionet(_SMALL_CAP)])
    print_table(_HEADER, [_row("PhysioNet, 5 channels", applied), _row("  as reported", reported)])


def _held_out(runs: Runs) -> tuple[float, float]:
    models = [_auto([run for run in runs if run is not held], _PHYSIONET) for held in runs]
    hits = [hit for model, held in zip(models, runs, strict=True) for hit in _hits(model, [held])]
    return float(np.mean(hits)), float(np.mean([model.summary["accuracy"] for model in models]))


def _from_a_starter(option: str) -> None:
    print(f"A starter from the first 30 s, then --{option} over all trials.")
    rows = [
        _row(name, (np.mean(_hits(_starter(r, events), r, **{option: True})) for r in subjects))
        for name, (subjects, events) in _sets().items()
    ]
    print_table(_HEADER, rows)


def swapped() -> None:
    print("--learn with left and right swapped: Graz 2b, days 4 and 5, from trial 61 on.")
    events = {"left": "right", "right": "left"}
    starts = {
        "from a starter": [_starter(days[3:], events) for days in _graz()],
        "from `auto`": [replace(_auto(d[:3], _GRAZ, "none"), events=events) for d in _graz()],
    }
    rows = []
    for name, models in starts.items():
        pairs = zip(models, _graz(), strict=True)
        rows.append(_row(name, (np.mean(_hits(m, d[3:], learn=True)[60:]) for m, d in pairs)))
    print_table(_HEADER, rows)


def shuffled() -> None:
    print(f"--learn from a starter, with the labels of each run shuffled, {_SHUFFLES} times.")
    rng = np.random.default_rng(0)

    def accuracy(runs: Runs, events: Mapping[str, str]) -> float:
        mixed = ([_shuffle(run, events, rng) for run in runs] for _ in range(_SHUFFLES))
        return float(np.mean([_hits(_starter(runs, events), each, learn=True) for each in mixed]))

    rows = [
        _row(name, (accuracy(runs, events) for runs in subjects))
        for name, (subjects, events) in _sets().items()
    ]
    print_table(_HEADER, rows)


def _shuffle(run: Recording, events: Mapping[str, str], rng: np.random.Generator) -> Recording:
    cues = [event for event in run.events if event.label.partition(".")[0] in events]
    labels = rng.permutation([cue.label for cue in cues]).tolist()
    mixed = (replace(cue, label=label) for cue, label in zip(cues, labels, strict=True))
    return replace(run, events=tuple(mixed))


TABLES: dict[str, Callable[[], None]] = {
    "small-cap": small_cap,
    "starter": functools.partial(_from_a_starter, "adapt"),
    "learn": functools.partial(_from_a_starter, "learn"),
    "swapped": swapped,
    "shuffled": shuffled,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}; by default all")
    names = parser.parse_args().tables or list(TABLES)
    if unknown := set(names) - set(TABLES):
        parser.error(f"there is no table {', '.join(unknown)}; choose among {', '.join(TABLES)}")
    with threadpool_limits(1):
        for name in names:
            TABLES[name]()


if __name__ == "__main__":
    main()
