"""Tests across people, and the measures that need no decoder."""

from dataclasses import replace

import numpy as np
import pytest
from pyriemann.classification import class_distinctiveness
from scipy import stats

import bcigui
from bcigui.analysis.across_people import against_zero, between_groups, mean_of
from bcigui.eeg.events import Event
from bcigui.paradigms.codes import REST
from bcigui.session.results.outcome import contrasts, outcomes
from bcigui.sources.simulator.behaviour import PROFILES
from bcigui.training import without_decoder as measure
from benchmarks.results import design_of, simulated_study
from tests.training.helpers import imagery


def test_p_is_that_of_scipy_and_the_interval_agrees_with_it():
    rng, is_first = np.random.default_rng(0), np.arange(12) < 5
    for shift in (0.0, 1.0, 2.5):
        values = rng.normal(size=12) + shift * is_first
        ours = between_groups(values, np.ones(12), is_first)
        peer = stats.permutation_test(
            (values[is_first], values[~is_first]),
            lambda a, b, axis: abs(stats.ttest_ind(a, b, axis=axis, equal_var=False).statistic),
            alternative="greater",
        )
        assert ours.p == pytest.approx(peer.pvalue) and (ours.p < 0.05) == (
            ours.low * ours.high > 0
        )
        paired = against_zero(values[:9], np.ones(9))
        peer = stats.permutation_test((values[:9],), np.mean, permutation_type="samples")
        assert paired.p == pytest.approx(peer.pvalue)
    assert mean_of(values)[1:3] == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())


def test_too_few_people_get_no_p():
    values = np.r_[np.ones(4), np.zeros(20)] + np.linspace(0, 0.01, 24)
    assert between_groups(values, np.ones(24), np.arange(24) < 4).p is None
    assert against_zero(values[:5], np.ones(5)).p is None


def test_each_outcome_of_one_person():
    rates, counts = (
        np.array([[0.5, 0.6, 0.7], [0.8, np.nan, np.nan]]),
        np.array([[9] * 3, [9, 0, 0]]),
    )
    found = [
        outcomes(rates, counts, kind, np.ones(3, bool))[0] for kind in ("slope", "last", "mean")
    ]
    np.testing.assert_allclose(found, [[0.1, np.nan], [0.7, np.nan], [0.6, 0.8]])


def test_a_planted_effect_is_found_and_none_is_not():
    def estimates(effect):
        studies = (simulated_study(seed, effect)[:3] for seed in range(15))
        return [contrasts(*each, design_of("slope"), 0.5)[0].estimate for each in studies]

    assert sum(each.p < 0.05 for each in estimates(0.0)) <= 2
    planted = estimates(0.04)
    assert sum(each.p < 0.05 for each in planted) >= 13
    assert np.mean([each.value for each in planted]) == pytest.approx(0.04, abs=0.006)


def test_those_who_leave_early_make_no_effect_where_all_learn_alike():
    rates = np.tile([0.5, 0.65, 0.72, 0.75], (16, 1)) + np.repeat([0, 0.01] * 8, 4).reshape(16, 4)
    counts = np.full(rates.shape, 100)
    counts[8:14, 2:], rates[8:14, 2:] = 0, np.nan
    for outcome in ("slope", "mean"):
        (found,) = contrasts(rates, counts, ["a"] * 8 + ["b"] * 8, design_of(outcome), 0.5)
        assert abs(found.estimate.value) < 0.002


def test_a_crossover_gives_the_difference_of_its_conditions():
    rng, groups = np.random.default_rng(0), ["a"] * 7 + ["b"] * 5
    is_real = np.array([[1, 1, 0, 0] if each == "a" else [0, 0, 1, 1] for each in groups])
    rates = rng.uniform(0.5, 0.7, (12, 1)) + 0.03 * np.arange(4) + 0.08 * is_real
    rates += rng.normal(0, 0.005, rates.shape)
    (found,) = contrasts(rates, np.full((12, 4), 80), groups, design_of("mean", crossed=True), 0.5)
    assert found.title == "real − sham" and found.estimate.p < 0.01
    assert found.estimate.value == pytest.approx(0.08, abs=0.005)


def test_erd_and_distinctiveness_of_real_eeg(real_data):
    files = sorted(real_data.glob("imagery/S007*"))
    names = {"T1": "S  1", "T2": "S  2"}
    runs = [
        measure.measure_run(
            replace(
                run,
                events=tuple(
                    replace(e, label=names[e.label]) for e in run.events if e.label in names
                ),
            )
        )
        for run in map(bcigui.read_recording, files)
    ]
    assert max(measure.erd_over_hand_area(runs, hand) for hand in ("left", "right")) < -1
    raw, shuffled = measure.distinctiveness(runs)
    covs, labels = (
        np.concatenate([getattr(run, key) for run in runs]) for key in ("covs", "labels")
    )
    assert raw == pytest.approx(class_distinctiveness(covs, labels), rel=0.05)
    assert raw - shuffled > 0.2


def test_no_measure_rises_as_the_sessions_of_a_subject_without_a_signal_get_shorter():
    found = {}
    for seed in range(6):
        run = measure.measure_run(imagery(PROFILES["none"], per_class=24, seed=seed, n_channels=16))
        for n, parts in ((48, 1), (12, 4)):
            for part in np.arange(48).reshape(parts, n):
                own = [
                    run._replace(
                        labels=run.labels[part], change=run.change[part], covs=run.covs[part]
                    )
                ]
                raw, shuffled = measure.distinctiveness(own)
                erd = measure.erd_over_hand_area(own, "left")
                found.setdefault(n, []).append((raw, raw - shuffled, erd))
    long, short = (np.mean(found[n], axis=0) for n in (48, 12))
    assert short[0] > 1.7 * long[0]  # the bias that is taken out
    assert np.abs([long[1], short[1]]).max() < 0.04 and abs(long[2] - short[2]) < 0.15


@pytest.mark.parametrize("n_segments", [10, 60])
def test_the_resting_predictor_has_no_bias_from_a_short_rest(n_segments):
    rng, freqs = np.random.default_rng(0), np.arange(2.0, 36.0)
    for peak in (0.0, 8.0):
        levels = 20 - 12 * np.log10(freqs) + peak * (freqs == 11)
        found = [
            measure.peak_above_noise(levels + rng.normal(0, 3, (n_segments, 2, 34)))
            for _ in range(60)
        ]
        assert np.mean([each.value for each in found]) == pytest.approx(peak, abs=0.3)
        assert np.mean([each.low < peak < each.high for each in found]) > 0.8


def test_the_resting_predictor_of_real_eeg(real_data):
    rest = bcigui.read_recording(real_data / "rest/S002R01.edf")
    whole, short = (replace(rest, events=(Event(0, REST, s, {"eyes": "open"}),)) for s in (60, 10))
    found = measure.resting_predictor(whole)
    assert 0 < found.low < found.value < found.high < 20
    with pytest.raises(bcigui.BciguiError, match="needs 20 s of rest"):
        measure.resting_predictor(short)
