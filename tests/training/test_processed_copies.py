"""A run counts once, whatever a student has done to its copy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, resample_poly, sosfiltfilt

from bcigui.eeg.scalp import laplacian, positions_of
from bcigui.storage.model_file import load_model, save_model
from bcigui.training.history import seen_in_training
from tests.training.helpers import codes, epoched, fit, gathered, imagery, of_types, with_channels


def run(seed=0):
    return of_types(imagery("none", per_class=8, seed=seed), "eeg")


def with_data(recording, data):
    return replace(recording, name="copy.fif", data=data.astype(np.float32))


def filtered(recording, band=(7, 30), kind="bandpass"):
    sections = butter(4, band, kind, fs=recording.sfreq, output="sos")
    return with_data(recording, sosfiltfilt(sections, recording.data))


def resampled(recording):
    events = tuple(replace(e, sample=round(e.sample * 0.8)) for e in recording.events)
    copy = with_data(recording, resample_poly(recording.data, 4, 5, axis=1, padtype="line"))
    return replace(copy, sfreq=recording.sfreq * 0.8, events=events)


def without_components(recording):
    """Take out the three strongest sources, as one does after ICA."""
    axes = np.linalg.eigh(np.cov(recording.data))[1][:, :-3]
    return with_data(recording, axes @ axes.T @ recording.data)


COPIES = {
    "band-passed": filtered,
    "high-passed": lambda r: filtered(r, 2, "highpass"),
    "low-passed": lambda r: filtered(r, 8, "lowpass"),
    "average reference": lambda r: with_data(r, r.data - r.data.mean(axis=0)),
    "Laplacian": lambda r: with_data(r, laplacian(positions_of(r.channels)).T @ r.data),
    "resampled": resampled,
    "components removed": without_components,
    "all of it, as epochs": lambda r: epoched(resampled(without_components(filtered(r))), -1, 4),
}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("copies") / "model.bcigui"
    save_model(path, fit(run(), method="csp").model)
    return load_model(path)[0]


@pytest.mark.parametrize("kind", COPIES)
def test_the_original_is_used_although_its_copy_comes_first(kind):
    collection = gathered(COPIES[kind](run()), run())
    assert [(each.name, len(each.onsets)) for each in collection.trials.runs] == [(run().name, 16)]
    assert codes(collection)[-1] == "duplicate_data"
    assert f'in "{run().name}" are used, being the least' in collection.warnings[-1].message


@pytest.mark.parametrize("kind", COPIES)
def test_a_model_knows_the_copy_and_no_other_run(model, kind):
    assert seen_in_training(model, COPIES[kind](run()))
    assert not seen_in_training(model, COPIES[kind](run(seed=1)))


def test_a_copy_of_four_channels_is_found_after_its_original():
    picks = [run().names.index(name) for name in ("FC3", "FC4", "CP3", "CP4")]
    assert len(gathered(run(), filtered(with_channels(run(), picks))).trials.labels) == 16


def test_the_same_cues_on_other_eeg_are_no_copy():
    other = replace(run(seed=1), events=run().events)
    assert len(gathered(run(), filtered(other)).trials.labels) == 32
