from dataclasses import replace

import pytest

from benchmarks.false_verdicts import verdicts
from tests.training.helpers import STEADY, codes, fit, imagery, of_types, typing


def reads_slow_potentials(trained):
    return any(branch.is_slow for branch in trained.model.branches)


@pytest.mark.parametrize("types", [("eeg", "eog"), ("eeg",)])
def test_a_glance_is_called_out_with_or_without_eog_channels(types):
    trained = fit(of_types(imagery("eyes"), *types), method="lrp", regress_eog=False)
    assert "eye_movements" in codes(trained)


def test_the_verdict_doubts_a_decoder_that_the_eyes_could_explain():
    trained = fit(of_types(imagery("eyes"), "eeg"), method="lrp", use_channels="all", cv="blocks")
    assert "eye movements could explain" in trained.model.verdict


@pytest.mark.parametrize("recording", [imagery, typing])
def test_a_still_subject_gets_no_warning(recording):
    assert set(codes(fit(recording(), method="prob"))) <= {"cue_locked"}


@pytest.mark.parametrize("recording", [imagery, typing])
def test_auto_never_uses_slow_potentials_that_are_flagged(recording):
    strong = replace(STEADY, imagery_potential=-40, mu_erd=-1, beta_erd=-1)
    assert reads_slow_potentials(fit(recording(strong)))
    glancing = fit(recording(replace(strong, glance=90)))
    assert "eye_movements" in codes(glancing)
    assert not reads_slow_potentials(glancing)


def test_auto_leaves_out_slow_potentials_of_imagery_that_it_cannot_check():
    recording = imagery(replace(STEADY, imagery_potential=-40, mu_erd=-1, beta_erd=-1))
    trained = fit(of_types(recording, "eeg"), exclude="F7, F8, Fp1, Fp2")
    assert dict(trained.evidence.facts)["Eye check"].startswith("not possible")
    assert not reads_slow_potentials(trained)


def test_a_window_that_reaches_the_movement_gets_the_muscle_warning():
    assert "muscle_activity" in codes(fit(typing(), method="lrp", window=(-0.25, 0.0)))


def test_eog_and_emg_channels_never_feed_the_decoder():
    recording = typing()
    model = fit(recording, window=(-0.25, 0.0), regress_eog=False).model
    assert set(model.channels) <= set(of_types(recording, "eeg").names)
    assert model.eog_channels == ()


def test_eyes_that_could_steer_are_found_in_a_few_trials_of_unequal_classes(real_data):
    """They give 86 % of 18 and 10 trials, and the usual bar is at 91 %."""
    assert verdicts(17, ["eyes"], real_data / "rest") == {"the eyes steer the cursor": False}
