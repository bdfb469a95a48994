import threading
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bcigui.eeg.filters import Resampler
from bcigui.training.data import parallel
from bcigui.training.settings import TrainingSettings
from bcigui.training.train import Extras, train
from tests.training.helpers import LIMBS, codes, cues, epoched, fit, gathered, imagery

QUICK = TrainingSettings("csp", cv="halves")


def test_the_verdict_comes_before_the_figures_with_the_final_model():
    calls = []
    trained = train(
        [imagery()], None, QUICK, Extras(), lambda _, text: calls.append(text), calls.append
    )
    early = calls[calls.index("Preparing the figures") - 1]
    assert early.model is trained.model
    assert (early.model.verdict, early.evidence.figures) == (trained.model.verdict, ())
    assert trained.evidence.figures


def test_settings_chosen_after_looking_make_the_accuracy_optimistic():
    extras = Extras(figures=False, dragged=("band",))
    trained = train([imagery()], None, replace(QUICK, band=(9, 13), cv="blocks"), extras)
    assert codes(trained) == ["chosen_after_looking"]
    assert "optimistic" in trained.model.summary["verdict"]
    assert trained.model.history.dragged == ("band",)


def test_the_history_repeats_the_training():
    run, classes = imagery(classes=LIMBS), {"S  1": "left", "S  2": "right", "S  3": "foot"}
    first = fit(
        run, classes=classes, method="csp", best_pair=True, band=(9, 25), exclude="Cz"
    ).model
    again = fit(run, classes=first.history.events, **first.history.settings).model
    assert again.summary == first.summary
    assert_array_equal(again.branches[0].spatial, first.branches[0].spatial)


def test_the_result_does_not_depend_on_the_number_of_threads(monkeypatch):
    results = []
    for n in (1, 3):
        monkeypatch.setattr(parallel, "n_threads", lambda n=n: n)
        results.append(fit(imagery(), imagery(seed=1), method="filter-bank", cv="runs"))
    assert_array_equal(*(each.model.assessment.confusion for each in results))
    assert_array_equal(*(each.model.branches[0].readout.weights for each in results))


def test_threads_that_want_the_same_result_compute_it_once(monkeypatch):
    monkeypatch.setattr(parallel, "n_threads", lambda: 3)
    cache, together, calls = parallel.Cache(2), threading.Barrier(3), []

    def ask(_):
        together.wait(10)
        return cache.get("key", lambda: calls.append(1) or len(calls))

    assert parallel.in_parallel(ask, range(3)) == [1, 1, 1]


@pytest.mark.parametrize(("sfreq", "factor"), [(250, 2), (1000, 8), (2048, 16)])
def test_training_lowers_the_rate_as_the_decoder_does(sfreq, factor):
    noise = np.random.default_rng(0).normal(0, 20, (3, 5003))
    data = (noise + np.c_[[0, 60_000, -500]]).astype(np.float32)
    lower, live = Resampler(sfreq, sfreq / factor), Resampler(sfreq, sfreq / factor)
    long = [lower(chunk) for chunk in np.split(data, [1301, 1340, 3001], axis=1)]
    short = [live(chunk) for chunk in np.array_split(data, 200, axis=1)]
    assert_allclose(np.hstack(long), np.hstack(short), atol=1e-3)


def on_day(day, seed):
    return replace(imagery(seed=seed), started=datetime(2026, 3, day, 9 + seed, tzinfo=UTC))


def only_left(run):
    return replace(run, events=tuple(cue for cue in cues(run) if cue.label == "S  1"))


@pytest.mark.parametrize(
    ("recordings", "days"),
    [
        (lambda: [on_day(2, 0), on_day(5, 1), on_day(2, 3)], [0, 1, 0]),
        (lambda: [imagery(), imagery(seed=1)], [0, 0]),
        (lambda: [epoched(imagery(seed=seed), 0, 4) for seed in (0, 1)], [0, 1]),
        (lambda: [on_day(2, 0), only_left(on_day(5, 1))], [0, 0]),
    ],
)
def test_runs_are_grouped_into_days(recordings, days):
    assert [run.day for run in gathered(*recordings()).trials.runs] == days
