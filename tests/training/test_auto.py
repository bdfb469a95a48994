from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bcigui.training.pipeline import fit_pipeline, make_task
from bcigui.training.settings import TrainingSettings
from tests.training.helpers import LIMBS, epoched, fit, gathered, imagery, with_channels


def test_any_subset_of_a_cap_trains():
    recording = epoched(imagery(classes=LIMBS, per_class=6, n_channels=64), 0, 2)
    eeg = [channel.name for channel in recording.channels if channel.type == "eeg"]
    rng = np.random.default_rng(0)
    subsets = [rng.choice(eeg, size, replace=False).tolist() for size in [1, 2, 3, 4, 6, 9, 14] * 2]
    one_row = ["T7", "C5", "C3", "C1", "Cz", "C2", "C4", "C6", "T8"]
    for number, names in enumerate([one_row, one_row[1:-1], one_row[2:7:2], *subsets]):
        subset = with_channels(recording, [recording.names.index(name) for name in names])
        classes = dict(
            list({"S  1": "left", "S  2": "right", "S  3": "foot"}.items())[number % 2 :]
        )
        branches = fit(subset, classes=classes).model.branches
        assert all(np.isfinite(b.spatial).all() for b in branches), names
        assert all(np.isfinite(b.readout.weights).all() for b in branches), names


def test_two_electrodes_are_enough_for_the_prior():
    recording = with_channels(imagery(), [imagery().names.index(name) for name in ("C3", "C4")])
    fitted = fit_pipeline(gathered(recording).trials, np.arange(30), TrainingSettings())
    assert max(fitted.fit.shares, key=fitted.fit.shares.get) == "motor-areas"


def two_days(gain=1.0):
    """Return two days' trials. On the second, the left hemisphere has another gain."""
    first, second = (imagery(seed=seed, n_channels=8) for seed in (0, 1))
    gains = [gain if name.endswith("3") else 1 for name in second.names]
    second = replace(second, data=second.data * np.float32(gains)[:, None])
    trials = gathered(first, second).trials
    return replace(trials, runs=tuple(replace(run, day=n) for n, run in enumerate(trials.runs)))


def test_a_days_offset_is_removed_however_often_each_class_came():
    trials = two_days()
    among = np.flatnonzero((trials.day_of == 0) | (trials.labels == 0) | (np.arange(60) % 2 == 0))
    task = make_task(trials, among, np.arange(2), TrainingSettings())
    features = (trials.labels + 5.0 * trials.day_of)[:, None]
    assert_array_equal(task.centred_by_day(features), features)  # as the papers' methods have it
    centred = replace(task, by_day=True).centred_by_day(features)[:, 0] - trials.labels
    assert_allclose(centred, centred.mean(), atol=1e-3)


def test_auto_centres_each_day_on_itself():
    trials = two_days(gain=2.5)
    settings = TrainingSettings(outliers="off")
    scores = fit_pipeline(trials, np.arange(60), settings).fit.scores[:, 1]
    assert [scores[trials.day_of == day].mean() for day in (0, 1)] == pytest.approx(
        [0, 0], abs=0.01
    )
    assert np.mean((scores > 0) == trials.labels) > 0.9
