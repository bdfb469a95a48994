"""Prints the accuracy of every method on real recordings: `python -m benchmarks.accuracy`.

BCIGUI_DATA names the folder with imagery/, graz-2b/, typing/, three-class/ and mental-tasks/.
"""

import argparse
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from bcigui.decoding.estimators import CVA
from bcigui.decoding.model import Model
from bcigui.eeg.recording import Recording
from bcigui.storage.opening.reading import read_recording
from bcigui.training.applying import apply_model
from bcigui.training.methods.catalogue import METHODS
from bcigui.training.settings import TrainingSettings
from bcigui.training.train import Extras, Trained, train
from benchmarks import accuracy_peers as peers
from benchmarks.common import data_folder, print_table

_IMAGERY = {"T1": "left", "T2": "right"}
_THREE = {"1": "idle", "2": "left", "3": "right"}
_SHUFFLES = 3


def imagery() -> None:
    print("Imagery: trained on two runs and applied to the third, all three ways.")
    subjects = _subjects()
    rows = []
    for method in METHODS:
        results = [_held_out_runs(method, runs) for runs in subjects.values()]
        applied, reported, warned = np.transpose(results)
        eyes = f"{warned.sum():.0f} of {sum(map(len, subjects.values()))}"
        rows.append([method, *_percents(applied.mean(), reported.mean()), _each(applied), eyes])
    for (name, peer), choice in itertools.product(peers.PEERS.items(), peers.CHANNEL_CHOICES):
        cuts = [_cut(runs, _IMAGERY, choice) for runs in subjects.values()]
        applied = np.array([peers.leave_one_run_out(peer, runs) for runs in cuts])
        rows.append([f"{name}, {choice}", *_percents(applied.mean()), "", _each(applied), ""])
    first, *_, last = subjects
    print_table(("method", "applied", "reported", f"{first} … {last}", "eye warnings"), rows)


def several_days() -> None:
    print("Graz 2b: trained on days 1–3, and applied to days 4 and 5.")
    subjects = _subjects("graz-2b", "B*.fif", 3)
    results: dict[str, list[float]] = defaultdict(list)
    rivals = {**peers.PEERS, "pyRiemann, recentred": peers.recentred_tangent_space}
    for days in subjects.values():
        model = _train(days[:3], None, "auto", "auto").model
        results["auto, as it reported"].append(model.summary["accuracy"])
        results["auto"].append(_in_turn(model, days[3:], adapt=False))
        results["auto, adapting"].append(_in_turn(model, days[3:], adapt=True))
        cuts = _cut(days, model.events, "all channels")
        for name, peer in rivals.items():
            results[name].append(peers.on_later_days(peer, cuts[:3], cuts[3:]))
    rows = [[name, *_percents(float(np.mean(each))), _each(each)] for name, each in results.items()]
    first, *_, last = subjects
    print_table(("method", "applied", f"{first} … {last}"), rows)


def typing() -> None:
    print("Typing: 10 × 10 validation.")
    recording = read_recording(data_folder() / "typing" / "selfpaced-epo.fif")
    methods = ("lrp", "csp-scp", "csp", "prob", "auto")
    scores = [_reported([recording], None, method, "10x10") for method in methods]
    print_table(methods, [_percents(*scores)])


def three_class() -> None:
    print("Three classes: leaving one run out, without the trials that span lost samples.")
    folder = data_folder() / "three-class"
    runs = [read_recording(path, folder / "channels.tsv") for path in sorted(folder.glob("*.xdf"))]
    scores = [_reported(runs, _THREE, method, "runs") for method in METHODS]
    print_table(list(METHODS), [_percents(*scores)])


def mental_tasks() -> None:
    print("IDIAP spectra: trained on sessions 1–3, tested on the rows of session 4.")
    with np.load(data_folder() / "mental-tasks" / "idiap_subject2.npz") as file:
        rows = file["psd"].reshape(len(file["psd"]), -1).astype(float)
        labels, test = file["label"], file["session"] == 4
    pipelines = {
        "CVA + LDA": make_pipeline(CVA(shrink=False), LinearDiscriminantAnalysis()),
        "LDA": LinearDiscriminantAnalysis(),
    }
    fitted = [pipeline.fit(rows[~test], labels[~test]) for pipeline in pipelines.values()]
    print_table(list(pipelines), [_percents(*(f.score(rows[test], labels[test]) for f in fitted))])


def shuffled() -> None:
    print(f"Imagery with labels shuffled within each run, {_SHUFFLES} times: reported accuracy.")
    rng = np.random.default_rng(0)
    sets = [[_shuffle(run, rng) for run in runs] for runs in [*_subjects().values()] * _SHUFFLES]
    scores = [np.mean([_reported(runs, _IMAGERY, m, "auto") for runs in sets]) for m in METHODS]
    print_table(list(METHODS), [_percents(*map(float, scores))])


def _subjects(
    folder: str = "imagery", pattern: str = "S*.edf", letters: int = 4
) -> dict[str, list[Recording]]:
    """Return each subject's runs. The first `letters` of a file's name are its subject."""
    subjects: dict[str, list[Recording]] = {}
    for path in sorted((data_folder() / folder).glob(pattern)):
        subjects.setdefault(path.name[:letters], []).append(read_recording(path))
    return subjects


def _cut(runs: Sequence[Recording], classes: Mapping[str, str], choice: str) -> list[peers.Cut]:
    return [peers.band_passed_trials(run, classes, peers.CHANNEL_CHOICES[choice]) for run in runs]


def _in_turn(model: Model, days: Sequence[Recording], adapt: bool) -> float:
    """Return the accuracy of `bcigui apply` on several files."""
    hits = []
    for day in days:
        applied = apply_model(model, day, adapt)
        hits += [each.predicted == each.label for each in applied.predictions]
        model = applied.model
    return float(np.mean(hits))


def _train(
    runs: Sequence[Recording], classes: Mapping[str, str] | None, method: str, cv: str
) -> Trained:
    return train(runs, classes, TrainingSettings(method, cv=cv), Extras(figures=False))


def _reported(
    runs: Sequence[Recording], classes: Mapping[str, str] | None, method: str, cv: str
) -> float:
    return _train(runs, classes, method, cv).model.summary["accuracy"]


def _held_out_runs(method: str, runs: list[Recording]) -> tuple[float, float, int]:
    """Return the applied and the reported accuracy, and how many trainings warned of the eyes."""
    hits, reported, warned = [], [], 0
    for held in runs:
        trained = _train([run for run in runs if run is not held], _IMAGERY, method, "auto")
        hits += [p.predicted == p.label for p in apply_model(trained.model, held).predictions]
        reported.append(trained.model.summary["accuracy"])
        warned += any(notice.code == "eye_movements" for notice in trained.model.warnings)
    return float(np.mean(hits)), float(np.mean(reported)), warned


def _shuffle(run: Recording, rng: np.random.Generator) -> Recording:
    cues = [event for event in run.events if event.label in _IMAGERY]
    labels = rng.permutation([cue.label for cue in cues]).tolist()
    events = (replace(cue, label=label) for cue, label in zip(cues, labels, strict=True))
    return replace(run, events=tuple(events))


def _percents(*shares: float) -> list[str]:
    return [f"{100 * share:.1f}" for share in shares]


def _each(shares: Iterable[float]) -> str:
    return " ".join(f"{100 * share:.0f}" for share in shares)


TABLES: dict[str, Callable[[], None]] = {
    "imagery": imagery,
    "several-days": several_days,
    "typing": typing,
    "three-class": three_class,
    "mental-tasks": mental_tasks,
    "shuffled": shuffled,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    choices = ", ".join(TABLES)
    parser.add_argument("tables", nargs="*", help=f"any of {choices}; by default all but shuffled")
    names = parser.parse_args().tables or [name for name in TABLES if name != "shuffled"]
    if unknown := set(names) - set(TABLES):
        parser.error(f"there is no table {', '.join(unknown)}; choose among {choices}")
    with threadpool_limits(1):
        for name in names:
            TABLES[name]()


if __name__ == "__main__":
    main()
