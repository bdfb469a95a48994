"""Prints the accuracy of plug-ins beside the same pipelines run by hand.

`BCIGUI_DATA=FOLDER python -m benchmarks.plugins`, with imagery/ in that folder.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

import bcigui
from bcigui.eeg.recording import Recording
from bcigui.plugins import decoder
from benchmarks import accuracy_peers as peers
from benchmarks.accuracy import _IMAGERY, _shuffle, _subjects
from benchmarks.common import print_table

_CLASSES = {name: label for label, name in _IMAGERY.items()}
_PIPELINES: dict[str, Callable[[], Any]] = {
    "mdm": lambda: make_pipeline(Covariances("oas"), MDM()),
    "tangent": lambda: make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression()),
    "nearest": lambda: make_pipeline(Covariances("oas"), TangentSpace(), KNeighborsClassifier(1)),
}


def main() -> None:
    subjects, rng, rows = _subjects().values(), np.random.default_rng(0), []
    with threadpool_limits(1):
        for name, make in _PIPELINES.items():
            decoder(f"bench-{name}", band=(8, 30))(lambda sfreq, channels, make=make: make())
            shuffled = [[_shuffle(run, rng) for run in runs] for runs in subjects]
            columns = (
                [_reported(name, runs, "runs") for runs in subjects],
                [_by_hand(make, runs) for runs in subjects],
                [_reported(name, runs, "blocks") for runs in shuffled],
            )
            rows.append([name, *(f"{100 * np.mean(column):.1f}" for column in columns)])
    print_table(("pipeline", "as a plug-in", "by hand", "shuffled labels"), rows)


def _reported(name: str, runs: Sequence[Recording], cv: str) -> float:
    return float(bcigui.train(runs, _CLASSES, method=f"bench-{name}", cv=cv).summary["accuracy"])


def _by_hand(make: Callable[[], Any], runs: Sequence[Recording]) -> float:
    """Leave one run out, on five windows of 1 s from each trial."""
    second = round(runs[0].sfreq)

    def windows(trials: Any) -> Any:
        starts = range(0, trials.shape[-1] - second + 1, second // 2)
        return np.stack([trials[..., start : start + second] for start in starts], axis=1)

    def predict(training: Sequence[peers.Cut], test: Any) -> Any:
        x, y = (np.concatenate(part) for part in zip(*training, strict=True))
        x, test = windows(x), windows(test)
        fitted = make().fit(np.concatenate(x), np.repeat(y, x.shape[1]))
        scores = fitted.predict_proba(np.concatenate(test)).reshape(*test.shape[:2], -1)
        return fitted.classes_[scores.mean(axis=1).argmax(axis=1)]

    return peers.leave_one_run_out(predict, [peers.band_passed_trials(r, _IMAGERY) for r in runs])


if __name__ == "__main__":
    main()
