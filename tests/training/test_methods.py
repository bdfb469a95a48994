from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from bcigui.decoding.algorithms.csp import MULTICLASS
from bcigui.decoding.algorithms.lda import class_means
from bcigui.decoding.algorithms.matrices import powers
from bcigui.decoding.live.decoder import Decoder
from bcigui.eeg.filters import butterworth
from bcigui.errors import BciguiError
from bcigui.training.applying import apply_model
from bcigui.training.methods import rhythm_methods, slow_methods
from bcigui.training.methods.catalogue import METHODS
from bcigui.training.pipeline import fit_pipeline, make_task
from bcigui.training.settings import TrainingSettings
from tests.training.helpers import (
    LIMBS,
    STEADY,
    cues,
    epoched,
    fit,
    gathered,
    hit_rate,
    imagery,
    of_types,
    typing,
    with_channels,
    with_row,
)

RHYTHMS = [name for name, method in METHODS.items() if not method.slow]
BEFORE_KEY = ["auto", "csp", "riemann", "lrp", "csp-scp", "prob"]
PLAIN = {"regress_eog": False, "outliers": "off", "drop_bad_channels": False}


def training_scores(recording, method):
    settings = TrainingSettings(method, **PLAIN)
    trials = gathered(recording).trials
    return fit_pipeline(trials, np.arange(len(trials.labels)), settings).fit.scores


def decoder_scores(model, recording):
    decoder, scores = Decoder(model, recording.names, recording.sfreq), []
    for cue in cues(recording):
        decoder.push(recording.data[:, decoder.n_samples : decoder.samples_for_trial(cue.sample)])
        scores.append(decoder.trial_scores())
    return scores


def task_of(recording, **settings):
    trials = gathered(recording).trials
    everything, classes = np.arange(len(trials.labels)), np.arange(len(trials.classes))
    return make_task(trials, everything, classes, TrainingSettings(**settings))


@pytest.mark.parametrize("method", METHODS)
def test_the_decoder_scores_a_trial_as_training_did(method):
    recording = imagery(classes=LIMBS, per_class=6, sfreq=250)
    model = fit(recording, method=method, **PLAIN).model
    assert_allclose(decoder_scores(model, recording), training_scores(recording, method), atol=1e-4)


@pytest.mark.parametrize("method", BEFORE_KEY)
def test_the_decoder_scores_a_key_as_training_did(method):
    keys = typing(n_keys=30)
    model = fit(keys, method=method, **PLAIN).model
    assert_allclose(decoder_scores(model, keys), training_scores(keys, method), atol=1e-6)


@pytest.mark.parametrize("method", ["csp", "lrp", "csp-scp", "prob"])
def test_held_out_epochs_score_as_in_validation(method):
    epochs = epoched(typing(), -0.62, -0.12)
    first, second = (
        replace(epochs, events=part) for part in (epochs.events[:70], epochs.events[70:])
    )
    outputs = apply_model(fit(first, method=method, **PLAIN).model, second).outputs
    fitted = fit_pipeline(gathered(epochs).trials, np.arange(70), TrainingSettings(method, **PLAIN))
    assert_allclose([output.scores for output in outputs], fitted.fit.scores[70:], atol=1e-6)


@pytest.mark.parametrize("method", ["auto", "prob", "csp-scp"])
def test_no_sample_after_the_window_changes_a_prediction(method):
    recording, model = typing(n_keys=6), fit(typing(), method=method).model
    changed = recording.data.copy()
    changed[:, cues(recording)[3].sample - 10 :] *= -5  # from 100 ms before the key
    before, after = (
        decoder_scores(model, r) for r in (recording, replace(recording, data=changed))
    )
    assert_allclose(after[:4], before[:4], rtol=0)
    assert not np.allclose(after[4], before[4])


@pytest.mark.parametrize("method", RHYTHMS)
def test_the_live_output_is_near_one_towards_the_imagined_hand(method):
    later = imagery(per_class=8, seed=1)
    applied = apply_model(fit(imagery(), method=method).model, later)
    assert np.mean([each.label == each.predicted for each in applied.predictions]) >= 0.85
    samples = np.array([output.sample for output in applied.outputs])
    u = np.array([output.scores[1] for output in applied.outputs])
    means = np.array([u[np.abs((samples - c.sample) / 125 - 2.5) < 1].mean() for c in cues(later)])
    sides = np.array([cue.label == "S  2" for cue in cues(later)], int)
    assert_allclose(class_means(means, sides), [-1, 1], atol=0.4)


@pytest.mark.parametrize("method", ["auto", "lrp", "csp-scp", "prob"])
def test_slow_potentials_predict_the_next_key(method):
    assert hit_rate(fit(typing(), method=method).model, typing(n_keys=50, seed=1)) > 0.75


def test_prob_is_lda_with_a_block_diagonal_covariance():
    task = task_of(typing(), classifier="plain", use_channels="motor")
    trials, choice = task.trials, task.choice
    temporal = slow_methods.temporal_kernel(trials, choice.window, None)
    slow = trials.potentials(temporal, task.span[1], choice.picks).reshape(len(task.labels), -1)
    covs = trials.covariances(choice.band, choice.window, choice.picks)
    rhythms = np.log(powers(covs, slow_methods.rhythm_branch(task).maps.filters[choice.picks]))
    features = np.hstack([slow, rhythms])
    means = class_means(features, task.labels)
    within, n = np.cov((features - means[task.labels]).T, bias=True), slow.shape[1]
    weights = np.linalg.solve(block_diag(within[:n, :n], within[n:, n:]), means[1] - means[0])
    scores = slow_methods.prob(task).scores
    assert_allclose(scores[:, 1] - scores[:, 0], (features - means.mean(0)) @ weights, atol=1e-6)


@pytest.mark.parametrize("multiclass", MULTICLASS)
def test_three_classes_are_told_apart(multiclass):
    model = fit(imagery(classes=LIMBS), method="csp", multiclass=multiclass).model
    assert hit_rate(model, imagery(classes=LIMBS, per_class=7, seed=1)) > 0.85


def test_five_classes_train_and_apply():
    classes = (*LIMBS, "rest", "words")
    model = fit(imagery(classes=classes, per_class=8)).model
    assert model.classes == classes
    assert hit_rate(model, imagery(classes=classes, per_class=4, seed=1)) > 0.6


def test_the_best_pair_is_chosen_and_validated():
    recording = imagery(classes=("left", "idle", "other"))  # the last two are the same: nothing
    mapping = {"idle": "idle", "other": "other", "S  1": "left"}
    trained = fit(recording, classes=mapping, method="csp", best_pair=True, cv="blocks")
    assert len(trained.model.classes) == len(trained.model.events) == 2
    assert "left" in trained.model.classes
    assert trained.model.assessment.accuracy > 0.85
    assert trained.model.assessment.chance >= 0.5


@pytest.mark.parametrize("estimates", [rhythm_methods.in_time, rhythm_methods.in_frequency])
def test_discriminant_power_ranks_a_planted_channel_first(estimates):
    recording = imagery("none")
    row = recording.data[recording.names.index("P3")].copy()
    for cue in cues(recording):
        row[cue.sample :][:440] += (cue.label == "S  1") * 25 * np.sin(np.arange(440) * 0.6)
    task = task_of(with_row(recording, "P3", row), use_channels="all")
    power = rhythm_methods.variates(estimates(task).rows, task.labels).discriminant_power
    assert task.trials.names(task.choice.picks)[power.reshape(32, -1).sum(1).argmax()] == "P3"


def test_a_source_under_c3_has_its_pattern_there():
    task = task_of(imagery())
    maps = METHODS["csp"].fit(task).maps
    covariance = task.trials.covariances((8, 30), (0.5, 3.5), task.trials.eeg).mean(axis=0)
    # The left hand leaves the rhythm of the left hemisphere strong.
    pattern = covariance @ maps.filters[task.trials.eeg, np.flatnonzero(maps.classes == 0)[0]]
    assert task.trials.names(task.trials.eeg)[np.abs(pattern).argmax()] == "C3"


def average_referenced(recording):
    eeg = of_types(recording, "eeg")
    return with_row(replace(eeg, data=eeg.data - eeg.data.mean(axis=0)), "FC1", 0)


@pytest.mark.parametrize("method", RHYTHMS)
def test_an_average_reference_and_a_flat_channel_train_well(method):
    options = {"use_channels": "all", "drop_bad_channels": False}
    model = fit(average_referenced(imagery()), method=method, **options).model
    assert hit_rate(model, average_referenced(imagery(per_class=8, seed=1))) >= 0.8


@pytest.mark.parametrize("method", [name for name in METHODS if name != "motor-areas"])
@pytest.mark.parametrize("n_channels", [1, 2])
def test_the_least_data_still_give_a_finite_model(method, n_channels):
    recording = imagery(classes=LIMBS, per_class=6, sfreq=250)
    picks = [recording.names.index(name) for name in ("C3", "C4")[:n_channels]]
    recording = with_channels(recording, picks)
    trained = fit(recording, method=method, multiclass="simultaneous", cv="blocks")
    first_trials = replace(recording, events=recording.events[:6])
    assert np.isfinite(decoder_scores(trained.model, first_trials)).all()


def test_auto_survives_an_inner_fold_of_one_trial_per_class():
    task = task_of(imagery(classes=("left", "words"), per_class=5), classifier="plain")
    labels = np.full(10, -1)
    for k in (0, 1):
        labels[np.flatnonzero(task.labels == k)[:2]] = k
    task = replace(task, labels=labels, choice=replace(task.choice, window=(1, 1.5)))
    assert np.isfinite(METHODS["auto"].fit(task).scores).all()


def test_channels_without_positions_train_on_all_of_them():
    def unnamed(recording):
        eeg = of_types(recording, "eeg")
        channels = (replace(c, name=f"E{i}", position=None) for i, c in enumerate(eeg.channels))
        return replace(eeg, channels=tuple(channels))

    assert hit_rate(fit(unnamed(imagery())).model, unnamed(imagery(seed=1))) >= 0.85
    with pytest.raises(BciguiError, match="named electrodes over their motor areas"):
        fit(unnamed(imagery()), method="motor-areas")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["csp", "riemann"])
def test_adaptation_restores_the_hit_rate_after_a_drift(method):
    model = fit(imagery(), method=method).model
    drifted = imagery(replace(STEADY, left_amplitude=4, right_amplitude=0.4), per_class=45, seed=2)
    fixed, adapted = (
        np.mean(
            [p.label == p.predicted for p in apply_model(model, drifted, adapt).predictions[-30:]]
        )
        for adapt in (False, True)
    )
    assert fixed < 0.7
    assert adapted >= 0.9


def test_a_band_that_a_slow_chain_cannot_use_is_not_reported():
    assert fit(typing(), method="lrp", band=(8, 30)).model.summary["band"] == [0.4, 3.5]
    assert fit(typing(), method="lrp", band=(0.5, 5)).model.summary["band"] == [0.5, 5]


def test_a_method_that_cannot_work_is_refused_by_name():
    with pytest.raises(BciguiError, match=r'no method "svm".*csp, laplace'):
        fit(imagery(), method="svm")
    with pytest.raises(BciguiError, match="cva-frequency needs a window of"):
        fit(typing(), method="cva-frequency")


@pytest.mark.parametrize(("method", "warned"), [("lrp", True), ("prob", True), ("csp", False)])
def test_slow_potentials_after_a_cue_come_with_a_warning(method, warned):
    warnings = fit(imagery(), method=method).model.warnings
    assert ("cue_locked" in [notice.code for notice in warnings]) == warned


@pytest.mark.parametrize("method", ["filter-bank", "laplace"])
@pytest.mark.parametrize(("band", "first"), [(None, (8, 13)), ((8, 12), (8, 12))])
def test_two_bands_can_be_set_with_a_gap_between_them(method, band, first):
    model, evidence = fit(imagery(), method=method, band=band, second_band=[18, 22])
    for branch, wanted in zip(model.branches, (first, (18, 22)), strict=True):
        assert branch.sections == pytest.approx(butterworth(wanted, model.sfreq))
    assert model.band == (8, 22)
    assert dict(evidence.facts)["Band"] == f"8–{first[1]} Hz and 18–22 Hz, set by hand"


def test_a_second_band_leaves_the_other_methods_alone():
    assert fit(imagery(), second_band=(18, 22)).model.id == fit(imagery()).model.id


def test_a_second_band_beyond_the_rate_is_refused():
    with pytest.raises(BciguiError, match="reaches 70 Hz"):
        fit(imagery(), method="filter-bank", second_band=(60, 70))
