"""The study's report and its methods across subjects: `python -m benchmarks.results PART`.

`test` gives the primary test's false positives and its power, `report` the time and memory of a
large report, and `compare` (which needs BCIGUI_DATA) the time of the table across subjects.
"""

import itertools
import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
from scipy import stats

from bcigui.eeg.arrays import Array
from bcigui.session.results.outcome import contrasts
from benchmarks.common import data_folder, print_table, require_same

_CLASSES = "left=T1,right=T2"
_PEER = """
import sys, mne, numpy as np
from pathlib import Path
from joblib import Parallel, delayed
from mne.decoding import CSP
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline

def subject(files):
    mne.set_log_level("error")
    runs = []
    for file in files:
        raw = mne.io.read_raw_edf(file, preload=True).filter(8, 30, method="iir")
        events, _ = mne.events_from_annotations(raw, {"T1": 1, "T2": 2})
        runs.append(mne.Epochs(raw, events, tmin=0.5, tmax=3.5, baseline=None, preload=True))
    x, y = np.concatenate([r.get_data() for r in runs]), np.hstack([r.events[:, 2] for r in runs])
    groups = np.repeat(range(len(runs)), [len(r) for r in runs])
    pipelines = (
        make_pipeline(CSP(6), LinearDiscriminantAnalysis()),
        make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression()),
    )
    return [cross_val_score(p, x, y, groups=groups, cv=LeaveOneGroupOut()) for p in pipelines]

files = sorted(Path(sys.argv[1]).glob("*.edf"))
Parallel(int(sys.argv[2]))(delayed(subject)(files[k : k + 3]) for k in range(0, len(files), 3))
"""


def simulated_study(
    seed: int, effect: float = 0.0, spread: float = 0.015
) -> tuple[Array, Array, list[str], Array]:
    """Return the hit rates, trials, groups and true slopes of 24 people on five days.

    People differ in where they start and how fast they learn, and all learn less with time. One in
    five leaves early in the first group, and one in three in the second.
    """
    rng, x = np.random.default_rng(seed), np.arange(5)
    is_first = rng.permutation(24) < 12
    slopes = rng.normal(0.005, spread, 24) + effect * is_first
    chances = rng.uniform(0.5, 0.72, (24, 1)) + slopes[:, None] * x + 0.06 * (1 - 0.4**x)
    chances += rng.normal(0, 0.02, chances.shape)
    leaves = rng.random(24) < np.where(is_first, 1 / 5, 1 / 3)
    stays = x < np.where(leaves, rng.integers(1, 5, 24), 5)[:, None]
    counts = rng.integers(60, 241, chances.shape) * stays
    with np.errstate(invalid="ignore"):
        rates = rng.binomial(counts, chances.clip(0, 1)) / counts
    return rates, counts, ["a" if each else "b" for each in is_first], slopes


def design_of(outcome: str, crossed: bool = False) -> dict[str, object]:
    orders = (
        (["real", "real", "sham"], ["sham", "sham", "real"]) if crossed else (["real"], ["sham"])
    )
    pairs = zip("ab", orders, strict=True)
    return {
        "outcome": outcome,
        "groups": [{"name": n, "plans": ["p"], "feedback": k} for n, k in pairs],
    }


def share_significant(design: dict[str, object], n_studies: int, *planted: float) -> float:
    found = (
        contrasts(*simulated_study(seed, *planted)[:3], design, 0.5) for seed in range(n_studies)
    )
    tests = [each[0].estimate.p for each in found]
    return float(np.mean([p < 0.05 for p in tests if p is not None]))


def _test() -> None:
    designs = {name: design_of(name) for name in ("slope", "last", "mean")}
    designs["mean, crossover"] = design_of("mean", crossed=True)
    rows = [[name, f"{100 * share_significant(d, 1000):.1f} %"] for name, d in designs.items()]
    print_table(("outcome", "significant without an effect"), rows)
    rows = []
    for planted in ((0.02, 0.015), (0.03, 0.015), (0.04, 0.03)):
        peers = []
        for rates, _, groups, slopes in (simulated_study(seed, *planted) for seed in range(500)):
            has, is_first = np.isfinite(rates[:, 1]), np.array(groups) == "a"
            seen = np.array(
                [
                    stats.linregress(range(len(y)), y).slope if len(y) > 1 else np.nan
                    for y in (own[np.isfinite(own)] for own in rates)
                ]
            )
            peers.append(
                [
                    stats.ttest_ind(y[has & is_first], y[has & ~is_first]).pvalue < 0.05
                    for y in (slopes, seen)
                ]
            )
        shares = share_significant(designs["slope"], 500, *planted), *np.mean(peers, axis=0)
        rows.append(
            [
                ", ".join(f"{100 * each:g}" for each in planted),
                *(f"{100 * share:.0f} %" for share in shares),
            ]
        )
    print_table(("effect, spread", "ours", "t-test, true slopes", "t-test, measured"), rows)


def _seconds(*words: object) -> tuple[float, str]:
    start = time.perf_counter()
    done = subprocess.run([sys.executable, *map(str, words)], check=True, capture_output=True)
    return time.perf_counter() - start, done.stdout.decode()


def _compare(folder: Path) -> None:
    data, flags = data_folder() / "imagery", ("--classes", _CLASSES, "--json")
    ours, text = _seconds("-m", "bcigui", "study", data, "--compare", "csp,riemann", *flags)
    again = _seconds("-m", "bcigui", "study", data, "--compare", "csp,riemann", *flags)[0]
    singles = 0.0
    for entry in json.loads(text)["comparison"]:
        files, more = (data / name for name in entry["files"]), ("--method", entry["method"])
        seconds, text = _seconds(
            "-m", "bcigui", "train", *files, "--out", folder / "m.bcigui", *more, *flags
        )
        require_same(
            entry["subject"], json.loads(text)["accuracy"] == entry["accuracy"], "accuracy"
        )
        singles += seconds
    peer = min(_seconds("-c", _PEER, data, n_jobs)[0] for n_jobs in (1, -1))
    cells = (f"{seconds:.1f} s" for seconds in (ours, again, singles, peer))
    header = ("--compare", "again", "single trainings", "MNE and pyRiemann", "share of singles")
    print_table(header, [[*cells, f"{ours / singles:.2f}"]])


def _clone(session: Path, root: Path, n_people: int) -> None:
    """Give everybody five copies of one session. They share its samples on the disk."""
    starts = (datetime(2026, 1, 1, tzinfo=UTC) + timedelta(hours=n) for n in itertools.count())
    for person, day in np.ndindex(n_people, 5):
        names = f"sub-{person + 1:03d}", f"ses-{day + 1:02d}"
        (folder := root.joinpath(*names, "eeg")).mkdir(parents=True)
        for file in session.glob("sub-*"):
            new = folder / file.name.replace("sub-good_ses-01", "_".join(names))
            if file.suffix == ".eeg":
                os.link(file, new)
                continue
            text = file.read_text("utf-8").replace("sub-good_ses-01", "_".join(names))
            if file.name.endswith("_eeg.json"):
                text = text.replace(json.loads(text)["bcigui"]["started"], next(starts).isoformat())
            new.write_text(text, "utf-8")


def _report(folder: Path) -> None:
    _seconds("-m", "bcigui", "rehearse", "--out", folder / "one", "--plan", "first-day")
    rows, words = [], ("-m", "bcigui", "study", folder / "study", "--report", folder / "r.html")
    for n_people in (3, 30):
        shutil.rmtree(folder / "study", ignore_errors=True)
        shutil.rmtree(folder / "results", ignore_errors=True)
        _clone(folder / "one/sub-good/ses-01/eeg", folder / "study", n_people)
        first = _seconds(*words)[0]
        next(folder.glob("study/*/*/eeg/*cursor*.vmrk")).touch()
        rows.append([f"{n_people} × 5", f"{first:.1f} s", f"{_seconds(*words)[0]:.1f} s"])
    print_table(("people × sessions", "first report", "after one run has changed"), rows)
    print(
        f"Largest process: {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024:.0f} MB"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["BCIGUI_HOME"] = folder
        parts = {"test": lambda _: _test(), "compare": _compare, "report": _report}
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
