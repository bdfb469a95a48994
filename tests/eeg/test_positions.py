import numpy as np
import pytest

from bcigui.eeg import scalp
from bcigui.eeg.channels import make_channel
from bcigui.eeg.positions import flatten, standard_name, standard_position

NAMES = np.array(["Fp1", "F7", "F8", "Fz", "FC3", "C5", "C3", "C1", "CP3", "Cz", "C4", "T7", "Ch1"])
POSITIONS = scalp.positions_of([make_channel(name) for name in NAMES])


@pytest.mark.parametrize(
    ("name", "site"),
    [("C3..", "C3"), ("EEG C3-REF", "C3"), ("c3", "C3"), ("T3", "T7"), ("Fcz.", "FCz")],
)
def test_any_spelling_finds_its_site(name, site):
    assert standard_name(name) == site
    assert standard_position(name) == standard_position(site) is not None


@pytest.mark.parametrize("name", ["Ch1", "C3-C4", ""])
def test_what_is_no_site_has_no_position(name):
    assert standard_position(name) is None
    assert standard_name(name) == name


def test_seen_from_above_the_nose_is_up_and_left_is_left():
    places = flatten(np.array([standard_position(name) for name in ("Cz", "C3", "T8", "Fpz")]))
    np.testing.assert_allclose(places, [(0, 0), (-0.4, 0), (0.8, 0), (0, 0.8)], atol=0.01)


def test_regions_hold_the_channels_that_they_name():
    motor = {"FC3", "C5", "C3", "C1", "CP3", "Cz", "C4"}
    assert set(NAMES[scalp.motor_channels(POSITIONS)]) == motor
    assert set(NAMES[scalp.near_the_eyes(POSITIONS)]) - {"Fp1"} == {"F7", "F8"}
    assert list(scalp.motor_channels(POSITIONS[:5])) == [0, 1, 2, 3, 4]  # too sparse to choose


def test_the_nearest_electrode_must_be_near():
    assert NAMES[scalp.nearest(POSITIONS, np.array(standard_position("CP4")))] == "C4"
    assert scalp.nearest(POSITIONS, np.array(standard_position("O2"))) is None


def test_a_laplacian_subtracts_the_neighbours_and_ignores_the_reference():
    filters = scalp.laplacian(POSITIONS)
    assert set(NAMES[filters[:, list(NAMES).index("C3")] < 0]) == {"FC3", "C5", "C1", "CP3"}
    np.testing.assert_allclose(filters.sum(axis=0), 0, atol=1e-12)
