from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bcigui.decoding.live.decoder import Decoder
from bcigui.decoding.live.electrodes import ElectrodeMonitor
from bcigui.eeg.channels import pick
from bcigui.errors import BciguiError
from bcigui.session.amplifier.electrodes import signal_quality
from bcigui.training.data import cleaning
from bcigui.training.settings import TrainingSettings
from bcigui.training.starter import starter_model
from tests.training.helpers import codes, cues, fit, gathered, imagery, with_row


def with_loud_trials(recording, numbers):
    data = recording.data.copy()
    for number in numbers:
        data[:, cues(recording)[number].sample + 100 :][:, :200] *= 20
    return replace(recording, data=data)


def test_flat_and_noisy_channels_are_dropped_and_named():
    noise = 2000 * np.random.default_rng(0).standard_normal(imagery().n_samples)
    trained = fit(with_row(with_row(imagery(), "Cz", 37.0), "FC1", noise), method="csp")
    assert {"Cz", "FC1"}.isdisjoint(trained.model.channels)
    assert "bad_channels" in codes(trained)
    dropped = dict(trained.evidence.facts)["Channels dropped"]
    assert set(dropped.split(" and ")) == {"Cz (flat)", "FC1 (noisy)"}


@pytest.mark.parametrize("fault", ["flat", "noisy", "hum", "clipping", "popping"])
def test_map_guard_training_and_starter_agree_on_a_bad_electrode(fault):
    healthy = imagery()
    signal, time = healthy.data[healthy.names.index("Pz")], np.arange(healthy.n_samples)
    broken = {
        "flat": 0.01 * signal,
        "noisy": signal + np.random.default_rng(0).normal(0, 80, len(signal)),
        "hum": signal + 200 * np.sin(2 * np.pi * 50 * time / healthy.sfreq),
        "popping": signal + 300 * np.exp(-(time % 110) / 50),
        "clipping": signal.clip(max=np.median(signal)),
    }[fault]
    run = with_row(healthy, "Pz", broken)
    eeg = pick(run.channels, "eeg")
    guard = ElectrodeMonitor([run.names[row] for row in eeg], run.sfreq)
    guard.push(run.data[eeg, :2500])
    qualities = signal_quality(run.data[:, 2250:2500], run.channels, run.sfreq)
    on_map = {n: q.state for n, q in zip(run.names, qualities, strict=True) if q.state != "good"}
    assert guard.failed == on_map == {"Pz": fault}
    assert list(cleaning.clean(gathered(run), TrainingSettings()).dropped) == ["Pz"]
    assert "Pz" not in starter_model(run).channels


def test_a_clean_recording_loses_no_channel():
    assert cleaning.without_bad_channels(gathered(imagery()).trials, True)[1] == {}


@pytest.mark.parametrize("drop", [True, False])
def test_a_dead_amplifier_is_refused(drop):
    with pytest.raises(BciguiError, match="Every EEG channel is flat"):
        fit(replace(imagery(), data=np.ones_like(imagery().data)), drop_bad_channels=drop)


@pytest.mark.parametrize(
    ("rule", "dropped"), [("threshold", {4, 9}), ("worst", {4, 9}), ("off", set())]
)
def test_loud_trials_are_rejected(rule, dropped):
    trials = gathered(with_loud_trials(imagery(), [4, 9])).trials
    assert set(range(30)) - set(cleaning.without_outliers(trials, np.arange(30), rule)) == dropped


def test_a_rejected_trial_is_still_tested():
    model, outcome = fit(with_loud_trials(imagery(), [4, 9]), method="csp", cv="blocks")
    assert dict(outcome.facts)["Trials dropped"].startswith("2 ")
    assert model.assessment.confusion.sum() == 30


def test_a_test_signal_on_every_channel_is_refused():
    with pytest.raises(BciguiError, match="holds the same signal"):
        fit(replace(imagery(), data=np.tile(imagery().data[0], (37, 1))))


def test_a_dead_motor_strip_that_is_not_dropped_is_refused():
    dead = ["C" in name for name in imagery().names]
    recording = replace(imagery(), data=np.where(np.c_[dead], 0, imagery().data))
    with pytest.raises(BciguiError, match="no signal on FC3"):
        fit(recording, method="csp", use_channels="motor", drop_bad_channels=False)


def with_leaking_eyes(recording, seed):
    """Add large eye movements to the first EOG channel, and a share of them to the EEG."""
    walk = np.cumsum(np.random.default_rng(seed).standard_normal(recording.n_samples))
    types = [channel.type for channel in recording.channels]
    leak = np.where(np.equal(types, "eeg"), np.linspace(-0.4, 0.4, len(types)), 0)
    leak[types.index("eog")] = 1
    return replace(recording, data=(recording.data + 200 * np.outer(leak, walk)).astype(np.float32))


def test_regression_removes_what_the_eog_explains():
    clean, dirty = (gathered(r).trials for r in (imagery(), with_leaking_eyes(imagery(), 0)))
    usual = cleaning.trial_powers(clean).mean()
    assert cleaning.trial_powers(dirty).mean() > 5 * usual
    assert cleaning.trial_powers(cleaning.regress_eog(dirty)[0]).mean() < 1.1 * usual


def test_the_model_removes_eye_artifacts_when_it_is_applied():
    model = fit(with_leaking_eyes(imagery(), 0), method="laplace").model
    later = with_leaking_eyes(imagery(seed=1), 1)

    def outputs(model, recording):
        # The guard would take eye movements of this size for a loose electrode.
        decoder = Decoder(model, recording.names, recording.sfreq, guard=False)
        return np.array([output.scores[0] for output in decoder.push(recording.data)])

    clean = outputs(model, imagery(seed=1))
    with_removal = np.std(outputs(model, later) - clean)
    assert with_removal < 0.1 * np.std(outputs(replace(model, eog_channels=()), later) - clean)


def test_training_does_not_change_the_recording():
    recording = replace(imagery(), data=imagery().data.copy())
    fit(recording, method="csp")
    assert_allclose(recording.data, imagery().data, rtol=0)
