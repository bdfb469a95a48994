import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import bcigui
from bcigui.errors import BciguiError
from bcigui.paradigms.catalogue import PARADIGMS, applications_for, model_info
from bcigui.paradigms.feedback.steering import Tuning
from bcigui.session.study.subject import ModelInUse
from bcigui.training.settings import TrainingSettings
from tests.helpers import connected, finish, frame, short

WITHOUT_QT = """
import pathlib, sys
from bcigui.session.models.trainer import Request
from tests.helpers import connected, finish, short, summary

experiment = connected(pathlib.Path(sys.argv[1]))
calibration = finish(experiment, experiment.start_calibration(short("imagery")))
settings = experiment.subject.training_settings
experiment.training.train(Request(((calibration, None),), None, settings))
experiment.jobs.wait()
run = experiment.start_feedback(short("cursor", trials=10))
finish(experiment, run)
experiment.close()
print(summary(run)["hits"], experiment.model.name, any("Qt" in name for name in sys.modules))
"""


def test_a_whole_experiment_runs_without_qt(tmp_path):
    command = [sys.executable, "-c", WITHOUT_QT, tmp_path]
    hits, model, has_qt = subprocess.check_output(command, encoding="utf-8").split()
    assert (model, has_qt) == ("model-01", "False")
    assert int(hits) >= 8


@pytest.mark.parametrize(
    ("change", "same_person"),
    [({"session": "02"}, True), ({"subject": "02"}, False), ({"root": "other study"}, False)],
)
def test_what_belongs_to_a_person_stays_with_them(tmp_path, model_file, change, same_person):
    experiment = connected(tmp_path / "study", bcigui.load_model(model_file))
    experiment.subject.training_settings = TrainingSettings("csp", band=(10, 14), exclude="C3")
    experiment.preferences.remember("training", TrainingSettings("csp"))
    experiment.tune(Tuning(bias=0.5))
    path = replace(experiment.session.path, **change)
    experiment.open_session(replace(path, root=tmp_path / path.root))
    experiment.jobs.wait()
    subject, settings = experiment.subject, experiment.subject.training_settings
    kept = [subject.model, experiment.decoder, subject.tuning.bias, settings.band, settings.exclude]
    assert list(map(bool, kept)) == [same_person] * 5
    assert settings.method == "csp"  # the lab's habit


def test_a_model_chosen_in_mid_run_waits_for_its_end(tmp_path, model_file):
    model = bcigui.load_model(model_file)
    experiment = connected(tmp_path, model, "adapt")
    first, run = experiment.model, experiment.start_feedback(short("cursor", trials=2))
    experiment.models.use(ModelInUse(replace(model, classes=("rest", "foot"))))
    assert experiment.decoder.classes == ("left", "right")
    finish(experiment, run)
    assert experiment.decoder.classes == ("rest", "foot")
    assert first.adapted is not None
    assert experiment.model.adapted is None


@pytest.mark.parametrize("paradigm", ["typing", "d2"])
def test_a_model_of_key_presses_steers_the_cursor_in_free_play(tmp_path, paradigm):
    experiment = connected(tmp_path)
    model = bcigui.train(finish(experiment, experiment.start_calibration(short(paradigm))))
    experiment.models.use(ModelInUse(model))
    feedback = model_info(model)
    assert applications_for(feedback) == (paradigm, "cursor")
    with pytest.raises(BciguiError, match="only in free play"):
        experiment.start_feedback(short("cursor"))
    protocol = PARADIGMS["cursor"].suited(short("cursor"), feedback, "simulator")
    run = experiment.start_feedback(protocol)
    sides, run.machine.press = [], lambda press: sides.append((press.hand, scene.position[0]))
    while len(sides) < 30:
        scene = frame(experiment)
    experiment.close()
    assert np.mean([(x > 0) == (hand == "right") for hand, x in sides]) >= 0.7
