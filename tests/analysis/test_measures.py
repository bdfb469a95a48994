import numpy as np
import pytest
from scipy import signal, stats

from bcigui.analysis.measures import binned, envelope, erd_percent, signed_r2, spectra
from bcigui.analysis.potentials import Potentials, lateralised_readiness, potentials_figure
from bcigui.eeg.positions import standard_position


def test_spectra_agree_with_welch():
    noise = np.random.default_rng(0).normal(size=(2, 3, 400))
    freqs, density = signal.welch(noise, 100, nperseg=100)
    assert spectra(noise, 100, freqs[3:40]) == pytest.approx(density[..., 3:40])


def test_signed_r2_is_the_point_biserial_correlation_times_its_magnitude():
    is_first = np.arange(30) < 12
    values = np.random.default_rng(0).normal(size=30) - is_first
    r = stats.pointbiserialr(is_first, values).statistic
    assert r < 0 and signed_r2(values, is_first) == pytest.approx(-(r**2))


def test_half_the_amplitude_is_an_erd_of_75_per_cent():
    wave = np.sin(2 * np.pi * 10 * np.arange(400) / 100) * np.repeat([2, 1], 200)
    power = envelope(wave, 100) ** 2
    assert erd_percent(power[300], power[100]) == pytest.approx(-75, abs=1)


def test_bins_end_at_the_last_sample():
    assert binned(np.arange(7.0), 3).tolist() == [2, 5]


def ramps(names=("C3", "C4", "Cz"), classes=("left", "right")):
    """Each hand's opposite side falls by 1 µV a sample."""
    averages = np.zeros((2, 3, 5))
    averages[0, 1] = averages[1, 0] = -np.arange(5)
    positions = np.array([standard_position(name) or (np.nan,) * 3 for name in names])
    return Potentials(classes, names, positions, np.arange(5.0), averages, "cue", (3, 4))


def test_the_readiness_potential_is_negative_and_needs_both_hands():
    assert lateralised_readiness(ramps()).tolist() == [0, -1, -2, -3, -4]
    assert lateralised_readiness(ramps(classes=("left", "foot"))) is None


@pytest.mark.parametrize(("interval", "mean"), [(None, -3.5), ((1, 3), -2), ((1.2, 1.3), -1)])
def test_maps_average_over_the_interval_or_take_the_nearest_sample(interval, mean):
    left = potentials_figure(ramps(), interval=interval).panels[3]
    assert left.values.tolist() == [0, mean, 0]


def test_a_cap_without_positions_gets_curves_and_no_maps():
    figure = potentials_figure(ramps(("a", "b", "c")), "c")
    assert [panel.title for panel in figure.panels] == ["a", "b", "c"]
