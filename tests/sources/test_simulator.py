from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from bcigui.eeg.intent import Intent
from bcigui.errors import BciguiError
from bcigui.sources.simulator.behaviour import PROFILES
from bcigui.sources.simulator.subject import SimulatedSubject
from tests.sources.helpers import (
    SFREQ,
    Experiment,
    imagery_accuracy,
    key_accuracy,
    lda_accuracy,
    mental_task_accuracy,
)

ATTENTIVE = replace(PROFILES["good"], lapse_every=0)


def session(seed, reads_per_intent):
    """Return the samples and key presses of one of each action."""
    experiment = Experiment(seed=seed, n_channels=8)
    pieces, presses = [], []
    for number, action in enumerate(["imagine", "type", "react", "begin", "rest"]):
        experiment.subject.intend(Intent(action, 3.0 * number, "left", 1.0))
        for _ in range(reads_per_intent):
            experiment.clock.advance(3 / reads_per_intent)
            pieces.append(experiment.subject.read(0).data)
            presses += experiment.subject.take_presses()
    return np.hstack(pieces), presses


@pytest.mark.parametrize("reads", [7, 375])
def test_samples_and_keys_do_not_depend_on_how_they_are_read(reads):
    np.testing.assert_array_equal(session(1, reads)[0], session(1, 1)[0])
    assert session(1, reads)[1] == session(1, 1)[1] != []


def test_another_seed_is_another_session():
    assert not np.allclose(session(1, 1)[0], session(2, 1)[0], atol=1)


@pytest.mark.parametrize(("n_channels", "sfreq"), [(8, 100), (32, 250), (256, 2048)])
def test_the_cap_is_a_real_montage_with_eeg_of_a_real_size(n_channels, sfreq):
    experiment = Experiment(n_channels=n_channels, sfreq=sfreq)
    experiment.do(2)
    channels = experiment.subject.info.channels
    assert [channel.type for channel in channels[n_channels:]] == ["eog"] * 2 + ["emg"] * 3
    assert len({channel.position for channel in channels[:n_channels]} - {None}) == n_channels
    assert experiment.pieces[0].shape == (n_channels + 5, 2 * sfreq)
    assert 5 < np.median(experiment.pieces[0].std(axis=1)) < 30


@pytest.mark.parametrize(
    "bad", [{"profile": "genius"}, {"n_channels": 257}, {"sfreq": 0}, {"seed": -1}]
)
def test_an_impossible_subject_is_refused(bad):
    with pytest.raises(BciguiError, match=r"Choose|choices"):
        SimulatedSubject(**bad)


def test_rest_has_a_falling_spectrum_occipital_alpha_hum_and_blinks():
    experiment = Experiment()
    experiment.do(60)
    data = dict(zip(experiment.names, experiment.pieces[0], strict=True))
    frontal, occipital = (signal.welch(data[n], SFREQ, nperseg=SFREQ)[1] for n in ("Fz", "O1"))
    assert occipital[2] > 2 * occipital[5] > 8 * occipital[40]  # a bin is 1 Hz
    assert occipital[10] > 3 * max(occipital[6], frontal[10])
    assert occipital[50] > 2 * occipital[45]
    blinks, _ = signal.find_peaks(data["VEOG"], height=90, distance=SFREQ // 2)
    assert 5 <= len(blinks) <= 25
    assert data["Fp1"][blinks].mean() > 50 > 20 > abs(data["O1"][blinks].mean())


@pytest.mark.parametrize(("task", "site"), [("left", "C4"), ("right", "C3"), ("foot", "Cz")])
def test_rhythms_weaken_over_the_limbs_area_after_a_delay(task, site):
    experiment = Experiment(ATTENTIVE)
    cues, _ = experiment.imagine(30, [task])

    def change(window, band):
        before, after = (experiment.epochs(cues, w, band) for w in ((-0.9, 0), window))
        return 10 * np.log10(after.var(axis=(0, 2)) / before.var(axis=(0, 2)))

    for band in ((8, 14), (17, 27)):
        during = change((1, 3.5), band)
        assert experiment.names[during.argmin()] == site
        assert during.min() < -4
    assert change((0, 0.15), (8, 30))[experiment.names.index(site)] > -1.5


@pytest.mark.parametrize(("action", "onset"), [("type", -0.6), ("react", -0.25)])
def test_the_readiness_potential_starts_on_time_opposite_the_hand(action, onset):
    # The same seed without the potential has the same noise, so the difference is exact.
    epochs = []
    for profile in (ATTENTIVE, replace(ATTENTIVE, readiness_potential=0)):
        experiment = Experiment(profile, n_channels=8)
        keys, hands = experiment.press(10, action)
        epochs.append(experiment.epochs(keys[hands == "left"], (-0.8, 0), names=["C3", "C4"]))
    c3, c4 = (epochs[0] - epochs[1]).mean(axis=0)
    assert np.argmax(c4 < -0.1) / SFREQ - 0.8 == pytest.approx(onset, abs=0.02)
    assert c4[-1] < 2 * c3[-1] < 0


def test_the_pressing_hands_emg_starts_100_ms_before_the_key():
    experiment = Experiment(n_channels=8)
    keys, hands = experiment.press(60)
    epochs = experiment.epochs(keys[hands == "left"], (-0.5, 0), names=["EMG left", "EMG right"])
    left, right = np.sqrt(np.mean(epochs**2, axis=0))
    assert np.argmax(left > 2 * np.median(right)) / SFREQ - 0.5 == pytest.approx(-0.1, abs=0.025)
    assert right.max() < 2 * np.median(right)


def test_reactions_take_about_510_ms_and_are_mostly_right():
    experiment = Experiment(n_channels=8, sfreq=100)
    stimuli = [experiment.do(1.5, "react", task="left") for _ in range(200)]
    presses = experiment.subject.take_presses()
    delays = np.array([press.time for press in presses]) - stimuli
    assert delays.mean() == pytest.approx(0.51, abs=0.02)
    assert 0.04 < delays.std() < 0.12
    assert 0.9 < np.mean([press.hand == "left" for press in presses]) < 1


def test_typing_keeps_its_pace_and_balance_and_stops_when_told():
    experiment = Experiment(n_channels=8)
    keys, hands = experiment.press(60)
    assert np.diff(keys).mean() == pytest.approx(1.5, abs=0.05)
    assert np.mean(hands == "left") == pytest.approx(0.5, abs=0.05)
    experiment.do(5)
    assert not experiment.subject.take_presses()


@pytest.mark.parametrize("measure", [imagery_accuracy, key_accuracy])
@pytest.mark.parametrize(
    ("profile", "low", "high"), [("good", 0.85, 0.98), ("weak", 0.6, 0.8), ("none", 0.38, 0.62)]
)
def test_each_profile_decodes_as_well_as_it_says(measure, profile, low, high):
    assert low < np.mean([measure(profile, seed) for seed in range(3)]) < high


def test_three_mental_tasks_can_be_told_apart():
    assert mental_task_accuracy("good", 0) > 0.75


def test_eyes_glance_at_the_cued_side_and_have_no_brain_signal():
    experiment = Experiment("eyes")
    cues, labels = experiment.imagine(60)
    gaze = experiment.epochs(cues, (0.5, 3.5), names=["HEOG", "F7", "F8"]).mean(axis=2)
    assert np.array_equal(gaze[:, 0] > 0, labels == "right")
    assert lda_accuracy(gaze[:, 1:], labels) > 0.9
    blank = Experiment("eyes")  # the same background, without the glances
    blank.subject.set_profile("none")
    blank.imagine(60)
    ours, theirs = (e.epochs(cues, (1, 3.5), (8, 30), ["C3", "C4"]) for e in (experiment, blank))
    np.testing.assert_allclose(ours, theirs, atol=0.05)


def test_a_running_subject_can_drift():
    def size(profile):
        experiment = Experiment()
        experiment.subject.set_profile(profile)
        experiment.do(10)
        return experiment.epochs(np.array([1]), (0, 9), (8, 30), ["C3", "C4"])[0].std(axis=1)

    c3, c4 = size(replace(ATTENTIVE, left_amplitude=2)) / size(ATTENTIVE)
    assert c3 > 1.5 > 1.1 > c4
