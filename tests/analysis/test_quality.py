import mne
import numpy as np
import pytest
from scipy.signal import welch

from bcigui.analysis.quality import spectrum
from bcigui.eeg.channels import Channel
from bcigui.session.amplifier.electrodes import signal_quality


def assess(data, sfreq):
    return signal_quality(data, [Channel(f"Ch{row}") for row in range(len(data))], sfreq)


@pytest.mark.parametrize("sfreq", [125, 250, 2048])
def test_each_fault_is_named_despite_an_offset(sfreq):
    t = np.arange(2 * sfreq) / sfreq
    rng = np.random.default_rng(0)
    eeg = rng.normal(0, 8, t.size) + 20 * np.sin(2 * np.pi * 10 * t)
    cases = [
        ("good", eeg),
        ("good", eeg + 400 * np.exp(-(((t - 1) / 0.08) ** 2))),  # a blink
        ("good", np.where(t == 1, np.nan, eeg)),
        *[("good", eeg + rng.normal(0, 3, t.size)) for _ in range(7)],
        ("flat", 0 * t),
        ("noisy", eeg + rng.normal(0, 12 * sfreq**0.5, t.size)),
        ("hum", eeg + 150 * np.sin(2 * np.pi * 50 * t)),
        ("hum", eeg + 150 * np.sin(2 * np.pi * 60 * t)),
        ("clipping", np.minimum(eeg + 500 * np.sin(2 * np.pi * t), 300)),
        ("invalid", np.full(t.size, np.inf)),
    ]
    data = np.float32([row + 60_000 for _, row in cases])
    assert [quality.state for quality in assess(data, sfreq)] == [state for state, _ in cases]


@pytest.mark.parametrize("n_channels", [1, 8])
@pytest.mark.parametrize("state", ["hum", "noisy"])
def test_a_fault_of_the_whole_cap_shows_on_every_electrode(state, n_channels):
    noise = np.random.default_rng(0).normal(0, 10, (n_channels, 500))
    data = 20 * noise if state == "noisy" else noise + 150 * np.sin(np.arange(500) * 0.4 * np.pi)
    assert [quality.state for quality in assess(data, 250)] == [state] * n_channels


@pytest.mark.parametrize(("sfreq", "n"), [(1, 8), (16, 32), (250, 0), (250, 9)])
def test_low_rates_and_few_samples_are_no_fault(sfreq, n):
    data = np.random.default_rng(0).normal(0, 10, (2, n))
    assert {quality.state for quality in assess(data, sfreq)} <= {"good"}
    freqs, decibels = spectrum(data, sfreq)
    assert decibels.shape == (2, len(freqs))


def test_spectrum_agrees_with_scipy():
    data = np.random.default_rng(0).normal(500, 10, (3, 1000))
    expected = 10 * np.log10(welch(data, 250, nperseg=250)[1])
    np.testing.assert_allclose(spectrum(data, 250)[1][:, :-1], expected[:, 1:-1])


@pytest.mark.parametrize("subject", range(1, 9))
def test_real_eeg_reads_good(real_data, subject):
    raw = mne.io.read_raw(real_data / f"imagery/S00{subject}R04.edf", verbose="error")
    windows = np.split(raw.get_data(stop=3200) * 1e6, 10, axis=1)
    assert np.mean([q.state == "good" for window in windows for q in assess(window, 160)]) > 0.9
