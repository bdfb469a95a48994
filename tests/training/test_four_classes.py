"""Both hands and the tongue: their names in files, their training and their maps."""

import pytest

import bcigui
from bcigui.analysis.evidence import leading_patterns
from bcigui.eeg.events import CLASS_LABELS, class_in_name, known_classes
from bcigui.training.settings import TrainingSettings
from bcigui.training.train import train
from tests.training.helpers import LIMBS, hit_rate, imagery


def test_both_hands_are_told_from_one_in_a_name():
    names = ["bothHands_01", "hands_left_01", "hands_feet", "tongue2"]
    assert [class_in_name(name) for name in names] == ["hands", "left", "", "tongue"]
    assert [*known_classes(["Both fists", "OVTK_GDF_Tongue"]).values()] == ["hands", "tongue"]


@pytest.mark.parametrize("fourth", ["hands", "tongue"])
def test_a_fourth_class_is_decoded_and_each_limb_keeps_its_map(fourth):
    classes = (*LIMBS, fourth)
    first, second = (imagery(classes=classes, per_class=8, seed=s, n_channels=22) for s in (0, 1))
    labels = {CLASS_LABELS.get(name, name): name for name in classes}
    trained = train([first], labels, TrainingSettings(cv="none"))
    assert hit_rate(trained.model, second) > 0.8
    titles = " ".join(panel.title for panel in leading_patterns(trained.evidence).panels)
    assert all(name in titles for name in LIMBS)


def test_real_trials_of_four_classes_train(real_data):
    model = bcigui.train(real_data / "four-class" / "A09-epo.fif")
    assert model.classes == (*LIMBS, "tongue")
    assert model.assessment.accuracy > 0.7
