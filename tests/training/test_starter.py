from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from bcigui.eeg.channels import make_channel
from bcigui.errors import BciguiError
from bcigui.training.applying import apply_model
from bcigui.training.starter import starter_model, starter_obstacle
from tests.training.helpers import HANDS, LIMBS, epoched, hit_rate, imagery, with_channels, with_row


def first(seconds, recording):
    return replace(recording, data=recording.data[:, : round(seconds * recording.sfreq)])


def only(names, recording):
    return with_channels(recording, [recording.names.index(name) for name in names.split()])


@pytest.mark.parametrize(
    ("names", "classes", "least"),
    [
        ("C3 C4", HANDS, 0.75),
        ("C3 Cz C4 CP1 CP2 FC1 FC2 Pz HEOG", LIMBS, 0.7),
        ("C3 Cz C4 CP1 CP2 FC1 FC2 Pz", (*LIMBS, "hands"), 0.7),
    ],
)
def test_twenty_seconds_without_labels_give_control(names, classes, least):
    recording = only(names, imagery(classes=classes))
    model = starter_model(first(20, recording), classes)
    assert hit_rate(model, epoched(recording, 0, 3.5), adapt=True) >= least


def test_the_output_has_the_size_that_the_cursor_expects():
    recording = first(30, imagery())
    outputs = apply_model(starter_model(recording), recording).outputs
    assert np.std([output.scores[1] for output in outputs]) == pytest.approx(1.25, rel=0.15)


def test_events_make_no_difference_and_no_accuracy_is_claimed():
    model, blind = (starter_model(r) for r in (imagery(), replace(imagery(), events=())))
    for own, other in zip(model.branches, blind.branches, strict=True):
        assert_array_equal(own.readout.weights, other.readout.weights)
    keys = ("n_trials", "accuracy", "above_chance", "warnings")
    assert [model.summary[key] for key in keys] == [0, None, None, []]
    assert model.reference is not None


def test_short_epochs_at_a_high_rate_set_the_window_and_the_rate():
    model = starter_model(epoched(imagery(per_class=5, sfreq=250, n_channels=8), 0, 3))
    assert (model.window, model.sfreq, model.summary["recorded_sfreq"]) == ((0.5, 3), 125, 250)


@pytest.mark.parametrize(
    ("names", "classes", "missing"),
    [
        ("C3 C4", HANDS, []),
        ("C1 CP4 Cz", LIMBS, []),
        ("C3 C4", LIMBS, ["Cz"]),
        ("C1 C4", LIMBS, ["Cz"]),
        ("C3 Cz", ("hands", "foot"), ["C4"]),
        ("C3 Cz O1", HANDS, ["C4"]),
        ("TP9 AF7 AF8 TP10", HANDS, ["C3", "C4"]),
        ("Ch1 Ch2", HANDS, ["C3", "C4"]),
        ("HEOG", HANDS, ["C3", "C4"]),
    ],
)
def test_missing_electrodes_are_named(names, classes, missing):
    obstacle = starter_obstacle([make_channel(name) for name in names.split()], classes)
    assert [name for name in ("C3", "C4", "Cz") if name in obstacle] == missing
    assert bool(obstacle) == bool(missing)


@pytest.mark.parametrize("classes", [("left",), ("left", "left"), ("left", "tongue")])
def test_other_classes_are_refused(classes):
    with pytest.raises(BciguiError, match="two to four of the classes left, right, foot and hands"):
        starter_model(imagery(), classes)


def test_a_dead_electrode_is_left_out_or_named():
    recording = with_row(first(30, imagery()), "C3", 0)
    model = starter_model(recording)
    assert "C3" not in model.channels
    assert "C3 (flat)" in model.summary["warnings"][0]["message"]
    with pytest.raises(BciguiError, match=r"no usable signal.*C3 \(flat\)"):
        starter_model(only("C3 Cz C4", recording))


def test_too_little_eeg_is_refused():
    with pytest.raises(BciguiError, match=r"lasts 5\.0 s"):
        starter_model(first(5, imagery()))
    with pytest.raises(BciguiError, match="epochs of 2 s or more"):
        starter_model(epoched(imagery(), 0, 1))
