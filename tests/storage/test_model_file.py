import json
import random
import zipfile
from pathlib import Path

import numpy as np
import pytest

import bcigui
from bcigui.errors import BciguiError
from bcigui.storage.model_file import load_model, read_summary, save_model
from bcigui.training.methods.catalogue import METHODS
from bcigui.training.settings import TrainingSettings
from bcigui.training.train import train

SAMPLES = Path(__file__).parents[1] / "samples"


def outputs(model):
    names = (*model.channels, *model.eog_channels)
    waves = np.sin(np.outer(np.arange(1, len(names) + 1), np.arange(1500) ** 1.1) * 0.07)
    return np.array([scores for _, scores in bcigui.Decoder(model, names, 250).push(10 * waves)])


@pytest.mark.parametrize("method", METHODS)
def test_every_method_and_its_evidence_survive_the_file(tmp_path, calibration, method):
    settings = TrainingSettings(method=method, cv="halves")
    trained = train([bcigui.read_recording(calibration)], None, settings)
    save_model(tmp_path / "m", trained.model, trained.evidence)
    model, outcome = load_model(tmp_path / "m")
    np.testing.assert_array_equal(outputs(model), outputs(trained.model))
    assert outcome.facts == trained.evidence.facts
    assert [f.title for f in outcome.figures] == [f.title for f in trained.evidence.figures]
    assert read_summary(tmp_path / "m")["method"] == method


@pytest.mark.parametrize("name", ["model-format-1", "model-format-1-cva"])
def test_models_of_format_1_still_give_their_outputs(name):
    model, outcome = load_model(SAMPLES / f"{name}.bcigui")
    expected = json.loads((SAMPLES / "model-format-1-outputs.json").read_text())[name]
    np.testing.assert_allclose(outputs(model)[-3:], expected, rtol=1e-5)
    assert outcome.figures
    assert model.assessment.above_chance


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("model-format-2", "model-format-2.bcigui"),
        ("model-format-3", "study-*-3/**/*.bcigui"),
    ],
)
def test_models_of_later_formats_still_give_their_outputs(name, file):
    model, outcome = load_model(next(SAMPLES.glob(file)))
    expected = json.loads((SAMPLES / f"{name}-outputs.json").read_text())[name]
    np.testing.assert_allclose(outputs(model)[-3:], expected, rtol=1e-5)
    assert model.assessment.accuracy > 0.7
    assert outcome.figures or model.history.has_learned


def test_a_newer_model_says_so(tmp_path):
    with zipfile.ZipFile(tmp_path / "m", "w") as archive:
        archive.writestr("model.json", '{"format": 5}')
    with pytest.raises(BciguiError, match="newer bcigui"):
        load_model(tmp_path / "m")


def test_a_damaged_model_is_refused_or_unharmed(tmp_path, model_file):
    whole, rng = model_file.read_bytes(), random.Random(0)
    expected = outputs(bcigui.load_model(model_file))
    refused = 0
    for _ in range(40):
        at = rng.randrange(len(whole))
        cut = rng.random() < 0.3
        (tmp_path / "m").write_bytes(whole[:at] + (b"" if cut else b"\x55\xaa" + whole[at + 2 :]))
        try:
            np.testing.assert_array_equal(outputs(bcigui.load_model(tmp_path / "m")), expected)
        except BciguiError:
            refused += 1
    assert refused > 20
