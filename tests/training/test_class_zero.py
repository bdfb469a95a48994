"""Labels that count from 0."""

from types import SimpleNamespace

import numpy as np
import pytest

import bcigui
from bcigui.errors import BciguiError
from bcigui.training.applying import events_for
from bcigui.training.data.collecting import collect
from bcigui.training.data.labelling import automatic_classes, find_trials
from bcigui.training.settings import TrainingSettings
from tests.storage.helpers import marks, noise, write_edf

THREE = {"0": "left", "1": "right", "2": "foot"}


def table(path, title, labels, seed=0):
    data = np.random.default_rng(seed).normal(0, 10, (len(labels), 2))
    np.savetxt(path, np.c_[data, labels], "%g", ",", header=f"C3,C4,{title}", comments="")
    return bcigui.read_recording(path, sfreq=100)


@pytest.mark.parametrize("title", ["class_id", "marker"])
def test_files_of_one_trial_keep_the_class_0_and_1_is_not_left(tmp_path, title):
    files = [table(tmp_path / f"t{i}.csv", title, [i % 3] * 400, i) for i in range(15)]
    with pytest.raises(BciguiError, match=r'No event has a known class.*"0" \(5\)'):
        collect(files, None, TrainingSettings())
    assert collect(files, THREE, TrainingSettings()).trials.labels.tolist() == [0, 1, 2] * 5


def test_a_short_pause_is_a_class_only_by_name(tmp_path):
    labels = np.repeat([0, 1, 0, 2, 0, 1], [100, 400] * 3)
    recording = table(tmp_path / "a.csv", "label", labels)
    assert automatic_classes(recording) == {"1": "left", "2": "right"}
    trials = find_trials(recording, {"0": "rest", "1": "left"})
    assert [trial.sample for trial in trials] == [0, 100, 500, 1000, 1100]


def test_a_channel_of_labels_has_the_class_0(tmp_path):
    data = np.vstack([noise(1200, 2), np.repeat([1, 0, 2, 1, 0, 2], 200)])
    path = write_edf(tmp_path / "a.edf", data, names=["C3", "C4", "label"])
    recording = bcigui.read_recording(path)
    assert marks(recording) == list(zip(range(0, 1200, 200), "102102", strict=True))
    assert automatic_classes(recording) == {}
    assert find_trials(recording, {"S  1": "left", "S  2": "right"}) == []


def test_a_model_whose_events_count_from_1_does_not_take_another_files_1_for_left(tmp_path):
    model = SimpleNamespace(events={"1": "left", "2": "right"}, classes=("left", "right"))
    assert events_for(model, table(tmp_path / "a.csv", "label", np.repeat([0, 1] * 3, 400))) == {}
    with_rest = table(tmp_path / "b.csv", "label", np.repeat([0, 1, 2] * 2, 400))
    assert events_for(model, with_rest) == model.events


def test_files_of_one_trial_are_applied_with_the_classes_that_are_named(tmp_path):
    files = [table(tmp_path / f"t{i}.csv", "class_id", [i % 3] * 400, i) for i in range(15)]
    model = bcigui.train(files, {"left": "0", "right": "2"}, cv="none")
    assert [trial.label for trial in bcigui.apply(model, files[:3])] == ["left", "right"]
    swapped = bcigui.apply(model, files[:3], {"left": "2", "right": "0"})
    assert [trial.label for trial in swapped] == ["right", "left"]
