"""The guard and the alignment, on the simulated subject and on real EEG."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bcigui.decoding.live.decoder import Decoder
from bcigui.decoding.live.electrodes import ElectrodeMonitor, failed_stretches
from bcigui.eeg.events import CLASS_LABELS, Event
from bcigui.eeg.intent import Intent
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError
from bcigui.sources.simulator.subject import SimulatedSubject
from bcigui.sources.timing.clock import ManualClock
from bcigui.storage.model_file import load_model, save_model
from bcigui.storage.opening.reading import read_recording
from bcigui.training.settings import TrainingSettings
from bcigui.training.train import Extras, train

RATE = 125


@functools.cache
def simulated(n_trials, seed, profile="good", action="imagine"):
    clock, blocks, events = ManualClock(), [], []
    subject = SimulatedSubject(profile, 32, RATE, seed, clock)
    for name in np.resize(["left", "right"], n_trials).tolist():
        events.append(Event(round((clock.now() + 1.5) * RATE), CLASS_LABELS[name], 3.5))
        for doing, seconds in (("rest", 1.5), (action, 3.5)):
            subject.intend(Intent(doing, clock.now(), name, pace=1.0))
            clock.advance(seconds)
            blocks.append(subject.read(0).data)
    return Recording("run", np.hstack(blocks), RATE, subject.info.channels, tuple(events))


def run():
    """30 s that the model has not seen."""
    return simulated(6, 1)


@functools.cache
def model(method="filter-bank", only=None, **options):
    recording = simulated(20, 0)
    if only:
        channels = tuple(replace(ch, enabled=ch.name in only) for ch in recording.channels)
        recording = replace(recording, channels=channels)
    settings = TrainingSettings(method, cv="none", **options)
    # Training may clean the samples in place.
    recording = replace(recording, data=recording.data.copy())
    return train([recording], None, settings, Extras(figures=False)).model


def at(seconds):
    return round(seconds * RATE)


def noise(shape, uv):
    return np.random.default_rng(0).normal(0, uv, shape)


def wave(n, hz):
    return np.sin(2 * np.pi * hz * np.arange(n) / RATE)


FAULTS = {
    "flat": lambda x: 0 * x + 5000,
    "invalid": lambda x: x * np.nan,
    "noisy": lambda x: x + noise(x.shape, 300),
    "clipping": lambda x: np.clip(30 * (x - x.mean()), -200, 200),
    "popping": lambda x: x + 300 * np.exp(-(np.arange(x.shape[-1]) % RATE) / 25),
    "hum": lambda x: x + 200 * wave(x.shape[-1], 50),
}


def broken(change, names=None, start=12, stop=30):
    data = run().data.copy()
    rows = [run().names.index(name) for name in names] if names else slice(None)
    data[rows, at(start) : at(stop)] = change(data[rows, at(start) : at(stop)])
    return data


def decode(data, used=None, names=None, align=False, **options):
    """Return the decoder, the outputs' times, and the score of the second class."""
    decoder = Decoder(used or model(), names or run().names, RATE, **options)
    decoder.align = align
    outputs = decoder.push(data)
    times = np.array([output.sample for output in outputs]) / RATE
    return decoder, times, np.array([output.scores[1] for output in outputs])


@functools.cache
def healthy(used=None):
    return decode(run().data, used, guard=False)[2]


def error(scores, where=slice(None), used=None):
    """The RMS difference from the healthy outputs, which are ±1 at the class means."""
    return np.sqrt(np.mean((scores - healthy(used))[where] ** 2))


def warning(decoder, code):
    return next((notice.message for notice in decoder.warnings if notice.code == code), "")


@pytest.mark.parametrize("with_reference", [True, False])
def test_a_healthy_signal_gives_exactly_the_unguarded_outputs(with_reference):
    used = model() if with_reference else replace(model(), reference=None)
    decoder, _, scores = decode(run().data, used)
    assert_array_equal(scores, healthy())
    assert not decoder.warnings


@pytest.mark.parametrize("fault", FAULTS)
def test_a_failing_electrode_is_named_rebuilt_and_taken_back(fault):
    decoder, times, scores = decode(broken(FAULTS[fault], ["C3"], stop=20))
    failure, recovery = decoder.take_events()
    assert (failure.channel, failure.fault, recovery.fault) == ("C3", fault, "")
    assert at(12) <= failure.sample <= at(14)
    assert "C3" in warning(decoder, "electrode_failed")
    assert error(scores, times > failure.sample / RATE) < 0.2
    assert error(scores, times > 28) < 1e-6
    assert not decoder.failed


@pytest.mark.parametrize("start", [0, 12])
def test_a_model_without_a_reference_is_guarded_too(start):
    data = broken(FAULTS["noisy"], ["C3"], start)
    decoder, times, scores = decode(data, replace(model(), reference=None))
    assert decoder.failed == {"C3": "noisy"}
    # From the first sample on, there are only the electrodes' positions to go by.
    assert error(scores, times > start + 1) < (0.2 if start else 1)
    assert error(decode(data, guard=False)[2]) > 1.5


def test_an_electrode_that_the_model_does_not_read_is_named_and_changes_nothing():
    assert "O1" not in model().channels
    decoder, _, scores = decode(broken(FAULTS["noisy"], ["O1"]))
    assert decoder.failed == {"O1": "noisy"}
    assert_array_equal(scores, healthy())


def test_a_learner_gets_no_step_from_before_a_fault_was_noticed():
    decoder, *_ = decode(broken(FAULTS["clipping"], ["C3"]))
    pairs = zip(model().branches, decoder.features_between(at(11), at(14)), strict=True)
    steps = sum(branch.readout(features) for branch, features in pairs)
    assert 40 < len(steps) < 75
    assert np.abs(steps).max() < 1.2 * np.abs(healthy()).max()


@pytest.mark.parametrize("method", ["csp", "riemann"])
def test_on_three_electrodes_a_lost_one_does_not_push_the_cursor_to_a_side(method):
    few = model(method, only=("C3", "Cz", "C4"))
    decoder, times, scores = decode(broken(FAULTS["flat"], ["C3"], start=0), few)
    assert decoder.failed == {"C3": "flat"}
    assert abs(scores.mean() - healthy(few).mean()) < 0.3
    assert np.corrcoef(scores, healthy(few))[0, 1] > 0.5
    _, times, scores = decode(broken(FAULTS["flat"], ["C3", "C4"]), few)
    assert not scores[times > 13].any()


def test_a_missing_channel_is_rebuilt_like_one_that_is_switched_off():
    names = [name for name in run().names if name != "C3"]
    lacking, _, scores = decode(np.delete(run().data, run().names.index("C3"), 0), names=names)
    off = Decoder(model(), run().names, RATE)
    off.switch_off(["C3"])
    assert_allclose([out.scores[1] for out in off.push(broken(FAULTS["noisy"], ["C3"]))], scores)
    assert error(scores) < 0.2
    for decoder in (lacking, off):
        assert [notice.code for notice in decoder.warnings] == ["channels_rebuilt"]
        assert "C3" in decoder.warnings[0].message
    with pytest.raises(BciguiError, match='which "amp" does not have'):
        Decoder(model(), ["C3", "Cz", "O1"], RATE, source="amp")


@pytest.mark.parametrize("fault", ["noisy", "flat"])
def test_a_failing_eog_channel_is_no_longer_subtracted(fault):
    cleaning = model(regress_eog=True)
    name = cleaning.eog_channels[0]
    decoder, times, scores = decode(broken(FAULTS[fault], [name]), cleaning)
    assert decoder.failed == {name: fault}
    assert error(scores, times > 14, cleaning) < 0.1


ARTIFACTS = {
    "clench": lambda x: x + np.diff(noise((len(x), x.shape[1] + 1), 60)),
    "tug": lambda x: x + 1500 * wave(x.shape[1], 1.5),
    "all flat": lambda x: 0 * x,
    "a third noisy": lambda x: x + noise(x.shape, 200) * (np.arange(len(x)) % 3 == 0)[:, None],
}


@pytest.mark.parametrize("artifact", ARTIFACTS)
def test_the_output_is_held_while_the_signal_cannot_be_decoded(artifact):
    data = broken(ARTIFACTS[artifact], start=12, stop=14)
    decoder, *_ = decode(data[:, : at(14)], align=True)
    assert decoder.hold_reason
    assert decoder.trial_features() is None
    assert not decoder.trial_scores().any()
    assert decoder.model.reference.alignment.gain == pytest.approx(1, abs=0.2)
    decoder, times, scores = decode(data)
    assert not scores[(times > 12.9) & (times < 15)].any()
    assert error(scores, times > 20) < 1e-6
    assert decoder.held_between(at(11), at(13))
    assert decoder.features_between(at(11), at(13)) is None
    assert not decoder.held_between(at(20), at(30))
    assert bool(warning(decoder, "electrode_failed")) == (artifact == "all flat")


def test_a_lasting_clench_is_not_taken_for_a_new_gain():
    decoder, times, scores = decode(broken(ARTIFACTS["clench"]), align=True)
    assert not scores[times > 12.6].any()
    assert "clenched" in decoder.hold_reason
    assert "lasting large artifact" in warning(decoder, "signal_changed")


def test_if_most_electrodes_stay_noisy_they_are_named_and_the_output_stays_zero():
    names = [name for i, name in enumerate(run().names[:32]) if i % 3]
    decoder, times, scores = decode(broken(FAULTS["noisy"], names))
    assert not scores[times > 12.6].any()
    assert set(decoder.failed) == set(names)


@pytest.mark.parametrize("seconds", [0.3, 0.5, 0.6])
def test_the_zeros_that_pad_a_file_are_no_failure(seconds):
    data = broken(lambda x: 0 * x, start=30 - seconds)
    data[:32, : at(30 - seconds)] += 100  # so that the first zeros are each channel's extreme
    assert not decode(data)[0].warnings


def test_an_amplifier_that_goes_on_sending_zeros_holds_the_output():
    decoder, times, scores = decode(broken(lambda x: 0 * x, start=25))
    assert not scores[times > 26.2].any()
    assert "electrode_failed" in [notice.code for notice in decoder.warnings]


def test_alpha_bursts_and_blinks_raise_no_alarm():
    data = broken(lambda x: x + 80 * wave(x.shape[1], 10.5), ["O1", "O2"], 12, 16)
    blink = 400 * np.exp(-(((np.arange(data.shape[1]) % at(2) - at(1)) / at(0.08)) ** 2))
    data[[run().names.index("Fp1"), run().names.index("Fp2")]] += blink
    decoder, _, scores = decode(data)
    assert scores.all()
    assert not decoder.warnings


@pytest.mark.parametrize("factor", [4.5, 0.2])
@pytest.mark.parametrize("start", [0, 12])
def test_a_new_gain_warns_and_alignment_undoes_it(factor, start):
    used, data = model("riemann"), broken(lambda x: factor * x, start=start)
    decoder, times, scores = decode(data, used)
    assert float(decoder.signal_change.split()[0]) == pytest.approx(factor, rel=0.15)
    assert [notice.code for notice in decoder.warnings] == ["signal_changed"]
    assert scores[times > start + 4].all()
    decoder, times, scores = decode(data, used, align=True)
    assert error(scores, times > start + 6, used) < 0.3
    assert not decoder.signal_change


def test_electrodes_recover_if_the_amplifier_comes_back_with_another_gain():
    data = broken(FAULTS["flat"], start=8, stop=10)
    data[:, at(10) :] *= 10
    decoder, times, scores = decode(data, align=True)
    assert not decoder.failed
    assert error(scores, times > 24) < 0.3


def test_a_model_without_a_reference_tells_a_new_gain_from_its_features():
    used = replace(model("riemann"), reference=None)
    decoder, times, scores = decode(4.5 * run().data, used, align=True)
    assert "times the calibration's amplitude" in warning(decoder, "signal_changed")
    assert decoder.model.reference.alignment.gain == pytest.approx(4.5, rel=0.25)
    assert error(scores, times > 16, used) < 0.3


def test_alignment_undoes_a_change_of_single_channels_within_20_s():
    gains = np.exp(noise((len(run().data), 1), 0.35))
    errors = [
        error(scores, times > 20)
        for _, times, scores in (decode(gains * run().data, align=on) for on in (False, True))
    ]
    assert errors[1] < 0.6 * errors[0]


def test_alignment_carries_over_epochs_and_through_a_file(tmp_path):
    used = model("riemann")
    for epoch in np.hsplit(0.2 * run().data, 30):
        decoder, *_ = decode(epoch, used, align=True, epoch=True)
        decoder.use(used)  # a learner's model from before does not roll the alignment back
        used = decoder.model
    save_model(tmp_path / "m", used)
    decoder, _, scores = decode(0.2 * run().data, load_model(tmp_path / "m")[0])
    assert error(scores, used=model("riemann")) < 0.3
    assert not decoder.warnings


def test_a_guarded_aligned_output_depends_neither_on_chunks_nor_on_later_samples():
    data = broken(FAULTS["popping"], ["C4"], start=3, stop=6)
    data[:, at(14) :] *= 4.5
    whole, _, scores = decode(data, align=True)
    decoder = Decoder(model(), run().names, RATE)
    decoder.align = True
    cuts = np.sort(np.random.default_rng(0).integers(0, data.shape[1], 700))
    outputs = [out for chunk in np.split(data, cuts, axis=1) for out in decoder.push(chunk)]
    assert_array_equal([out.scores[1] for out in outputs], scores)
    assert_array_equal(decode(data[:, : at(17)], align=True)[2], scores[: 16 * 25 + 1])
    assert decoder.take_events() == whole.take_events()


@pytest.mark.parametrize("fault", FAULTS)
def test_a_recording_is_searched_for_the_stretch_in_which_an_electrode_failed(fault):
    data = broken(FAULTS[fault], ["C3"], start=12, stop=20)[:32]
    data[0] = 0
    dead, (row, first, stop, _) = failed_stretches(data, run().names[:32], RATE)
    assert dead == (0, 0, at(30), "flat")
    assert run().names[row] == "C3"
    assert at(11) < first <= at(12)
    assert at(19.2) <= stop < at(21)


@pytest.mark.parametrize(
    ("profile", "action"), [("weak", "imagine"), ("eyes", "imagine"), ("good", "type")]
)
def test_healthy_simulated_subjects_raise_no_alarm(profile, action):
    recording = simulated(12, 2, profile, action)
    monitor = ElectrodeMonitor(recording.names[:32], RATE)
    assert not any(monitor.disturbed for _ in monitor.judged_frames(recording.data[:32]))
    assert not monitor.take_events()


def test_on_real_eeg_a_noisy_electrode_hardly_changes_the_outputs(real_data):
    first, unseen = (read_recording(real_data / f"imagery/S007R{n}.edf") for n in ("04", "12"))
    settings = TrainingSettings("filter-bank", cv="none")
    used = train([first], {"T1": "left", "T2": "right"}, settings, Extras(figures=False)).model
    clean = unseen.data[:, :9600]
    data = clean.copy()
    data[unseen.names.index("C3.."), 2400:] += noise(7200, 300)
    decoders = [Decoder(used, unseen.names, 160) for _ in range(2)]
    outputs = [
        [out.scores[1] for out in d.push(x)] for d, x in zip(decoders, (clean, data), strict=True)
    ]
    assert [decoder.failed for decoder in decoders] == [{}, {"C3..": "noisy"}]
    assert np.corrcoef(np.array(outputs)[:, 400:])[0, 1] > 0.9


@pytest.mark.parametrize("name", ["S001R04", "S001R12", "S007R08"])
def test_clean_real_runs_raise_no_alarm(real_data, name):
    recording = read_recording(real_data / f"imagery/{name}.edf")
    monitor = ElectrodeMonitor(recording.names, recording.sfreq)
    monitor.push(recording.data)
    assert not monitor.take_events()
