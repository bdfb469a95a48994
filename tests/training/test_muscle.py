"""Muscle is found in the EEG alone, if the model leans on it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import bcigui
from bcigui.eeg.events import CLASS_LABELS
from bcigui.storage.model_file import load_model, save_model
from bcigui.training.applier import ModelApplier
from bcigui.training.methods.catalogue import METHODS
from bcigui.training.settings import TrainingSettings
from bcigui.training.train import train
from tests.training.helpers import LIMBS, STEADY, codes, cues, fit, imagery, of_types

MUSCLE = "muscle_activity"
RHYTHM_METHODS = [name for name, method in METHODS.items() if not (method.slow and method.band)]


def tensing(**options):
    return of_types(imagery("muscle", **{"n_channels": 16, **options}), "eeg")


def hissing(profile, band, channels=("C3", "C4"), size=15):
    """Return a run with noise in `band` on the first channel for left, and the second for right."""
    run = of_types(imagery(profile, n_channels=32), "eeg")
    sections = signal.butter(8, band, "bandpass", fs=run.sfreq, output="sos")
    noise = signal.sosfilt(sections, np.random.default_rng(0).normal(0, size, run.n_samples))
    data = run.data.copy()
    for cue in cues(run):
        row = run.names.index(channels[cue.label != CLASS_LABELS["left"]])
        during = slice(cue.sample, cue.sample + round(3.5 * run.sfreq))
        data[row, during] += noise[during]
    return replace(run, data=data)


@pytest.mark.parametrize("method", RHYTHM_METHODS)
def test_every_rhythm_method_warns_of_a_tensing_subject_and_of_no_other(method):
    assert MUSCLE in codes(fit(tensing(), method=method))
    assert MUSCLE not in codes(fit(imagery(n_channels=16), method=method))


@pytest.mark.parametrize(
    "options", [{"n_channels": 8}, {"sfreq": 100}, {"sfreq": 250}, {"classes": LIMBS}]
)
def test_tensing_is_found_on_any_cap_at_any_rate_and_with_three_classes(options):
    assert MUSCLE in codes(fit(tensing(**options), method="csp"))


def test_an_accuracy_from_muscle_is_no_proof_and_its_evidence_is_saved(tmp_path):
    model, evidence = train([hissing("none", (22, 55))], None, TrainingSettings("csp"))
    save_model(tmp_path / "m.bcigui", model, evidence)
    model, evidence = load_model(tmp_path / "m.bcigui")
    assert (model.summary["accuracy"], model.summary["above_chance"]) == (1.0, True)
    assert model.tone == "warning"
    assert "but muscle activity could explain that" in model.verdict
    (warning,) = model.warnings
    assert "30–45 Hz, above the brain's rhythms, gives 100" in warning.message
    assert "jaw" in warning.message
    assert dict(evidence.facts)["Muscle check"].startswith("gives the class away")
    (bars,) = next(each.panels for each in evidence.figures if each.title == "Muscle check")
    assert bars.labels == ("8–20 Hz alone", "This decoder", "30–45 Hz alone")
    assert bars.values[0] < bars.reference.value < bars.values[1] == bars.values[2] == 100


@pytest.mark.parametrize("band", [(22, 55), (27, 36), (32, 55)])
def test_the_search_stays_below_muscle_and_the_warning_still_comes(band):
    trained = fit(hissing("none", band), method="csp")
    assert (trained.model.band, codes(trained)) == ((8, 30), [MUSCLE])


def test_muscle_outside_the_motor_strip_is_found_although_the_model_is_at_chance():
    trained = fit(hissing("none", (32, 55), ("T7", "T8")), method="csp", cv="blocks")
    assert codes(trained) == [MUSCLE, "not_above_chance"]


def test_with_rhythms_and_muscle_it_is_the_models_band_that_decides():
    run = hissing(STEADY, (32, 55))
    on_rhythms = fit(run, method="csp", cv="blocks")
    assert (codes(on_rhythms), on_rhythms.model.tone) == ([], "good")
    on_muscle = fit(run, method="csp", band=(35, 50))
    assert (on_muscle.model.band, codes(on_muscle)) == ((35, 50), [MUSCLE])


def test_weak_rhythms_do_not_excuse_a_model_that_gets_much_more_from_muscle():
    run = hissing(replace(STEADY, mu_erd=-2.5, beta_erd=0), (24, 55))
    assert MUSCLE in codes(fit(run, method="csp", cv="blocks"))


def test_a_model_of_slow_potentials_does_not_lean_on_muscle():
    assert MUSCLE not in codes(fit(hissing("none", (22, 55)), method="lrp"))


def test_apply_checks_each_file_and_repeats_the_models_warning():
    honest, tense = imagery(n_channels=16, seed=1, per_class=10), tensing(seed=1, per_class=10)
    model = fit(imagery(n_channels=16), method="csp", regress_eog=False).model
    clean = ModelApplier(model, None, False, False)
    assert (codes(clean.apply(honest)), codes(clean.apply(tense))) == ([], [MUSCLE])
    warned = ModelApplier(fit(tensing(), method="csp").model, None, False, False)
    (notice,) = (each for each in warned.apply(honest).warnings if each.code == MUSCLE)
    assert notice.message.startswith("The model has this warning.")


@pytest.mark.parametrize("name", ["muscle/left-right-epo.fif", "cues/muscle_only.npz"])
def test_the_recordings_in_which_only_muscle_differs_warn(real_data, name):
    model = bcigui.train(real_data / name)
    assert MUSCLE in model.artifacts
    assert model.band[1] <= 30
    assert "works well" not in model.verdict and model.tone != "good"


@pytest.mark.parametrize("files", ["imagery/S007*.edf", "graz-2b/B020[123]*.fif"])
def test_people_whose_high_band_is_above_chance_beside_their_rhythms_do_not(real_data, files):
    classes = {"T1": "left", "T2": "right"} if files.endswith("edf") else None
    runs = map(bcigui.read_recording, sorted(real_data.glob(files)))
    trained = fit(*runs, classes=classes, method="csp")
    assert "8–20 Hz alone" in dict(trained.evidence.facts)["Muscle check"]
    assert MUSCLE not in codes(trained)
