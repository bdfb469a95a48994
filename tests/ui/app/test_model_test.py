"""Testing the model in use on the ticked recordings."""

import json
from dataclasses import replace

import mne
import numpy as np
import pytest

from bcigui.cli.main import main
from bcigui.eeg.events import Event
from bcigui.eeg.identity.person import Person
from bcigui.session.models import training
from bcigui.session.models.training_job import TrainingJob
from bcigui.session.study.groups import unblind
from bcigui.session.study.subject import ModelInUse
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.model_file import save_model
from bcigui.ui.tabs.training.testing import ApplyDialog
from tests.design.helpers import design_of, put_in_group
from tests.helpers import contents_of
from tests.training.helpers import STEADY, cues, fit, imagery, of_types
from tests.ui.app.helpers import click

pytestmark = pytest.mark.usefixtures("no_process")


def eeg(profile=STEADY, seed=0, per_class=10):
    return of_types(imagery(profile, per_class=per_class, seed=seed, n_channels=16), "eeg")


@pytest.fixture(scope="module")
def own_model():
    model = fit(eeg(), method="csp", cv="halves").model
    return replace(model, history=replace(model.history, person=Person("07")))


@pytest.fixture
def tab(driver, own_model):
    driver.experiment.models.use(ModelInUse(own_model))
    driver.window.tabs.setCurrentWidget(driver.window.training)
    return driver.window.training


def written(path, recording):
    raw = mne.io.RawArray(
        recording.data * 1e-6, mne.create_info(recording.names, recording.sfreq, "eeg"), verbose=0
    )
    onsets = [event.sample / recording.sfreq for event in recording.events]
    raw.set_annotations(mne.Annotations(onsets, 0, [e.label for e in recording.events]))
    raw.save(path := path.with_name(f"{path.name}_raw.fif"), verbose=0)
    return path


def run_test(driver, *paths):
    tab = driver.window.training
    tab.recordings.add(paths)
    driver.settle()
    assert not obstacle(tab)
    tab.test.trigger()
    driver.settle()
    return tab.findChildren(ApplyDialog)[-1]


def obstacle(tab):
    tab.recordings.menu.aboutToShow.emit()
    return "" if tab.test.isEnabled() else tab.test.toolTip()


def column(dialog, index):
    return [dialog.table.item(row, index).text() for row in range(dialog.table.rowCount())]


def test_it_shows_what_apply_gives_and_changes_nothing(driver, tab, own_model, tmp_path, capsys):
    run = eeg(seed=1, per_class=5)
    louder = run.data * np.array([[2.5 if name == "C3" else 1] for name in run.names])
    lost = eeg(seed=2, per_class=5).data.copy()
    lost[:, cues(eeg(seed=2, per_class=5))[4].sample :][:, :500] = 0
    paths = [written(tmp_path / "a", replace(run, data=louder))]
    paths += [written(tmp_path / "b", replace(eeg(seed=2, per_class=5), data=lost))]
    save_model(file := tmp_path / "model.bcigui", own_model)
    before, dialog, seen = contents_of(tmp_path), run_test(driver, *paths), []
    for flags in ([], ["--adapt"]):
        dialog.adapt.setChecked(bool(flags))
        driver.settle()
        assert main(["apply", *map(str, [file, *paths]), *flags, "--json"]) == 0
        result = json.loads(capsys.readouterr().out)
        pairs = [(trial["label"], trial["predicted"]) for trial in result["trials"]]
        hits = [label == predicted for label, predicted in pairs]
        assert dialog.verdict.text().startswith(f"{sum(hits)} of 20 trials are right")
        assert column(dialog, 3) == [f"{10 * sum(hits[i : i + 10])}\xa0%" for i in (0, 10)]
        assert column(dialog, 2) == ["0", "2"] and result["n_void"] == 2
        assert "2 void trials count as misses" in dialog.verdict.text()
        matrix = [[pairs.count((a, b)) for b in own_model.classes] for a in own_model.classes]
        assert dialog.confusion.figure.panels[0].counts.tolist() == matrix
        assert set(dialog.warnings.label.text().split("\n")) == {
            warning["message"] for warning in result["warnings"]
        }
        seen.append(sum(hits))
    assert seen[0] < seen[1]
    assert driver.experiment.model.current is own_model
    assert contents_of(tmp_path) == before


def in_blocks():
    run = eeg(seed=1)
    starts = [cue.sample - 125 for cue in sorted(cues(run), key=lambda cue: cue.label)]
    labels = sorted(cue.label for cue in cues(run))
    events = tuple(Event(625 * i + 125, label) for i, label in enumerate(labels))
    return replace(run, data=np.hstack([run.data[:, s : s + 625] for s in starts]), events=events)


def test_only_a_real_accuracy_gets_a_good_verdict(driver, tab, tmp_path):
    dialog = run_test(driver, written(tmp_path / "new", eeg(seed=1)))
    assert dialog.verdict.text() == "20 of 20 trials are right: works well."
    assert dialog.verdict.property("role") == "good" and not dialog.warnings.isVisible()
    files = {
        "renamed": (eeg(), "no proof of skill, since the model was trained on this EEG"),
        "sub-08_a": (eeg(seed=2), "no proof of skill, since the model was made for somebody else"),
        "sub-08_b": (eeg(seed=3, per_class=2), "the model was made for somebody else; too few"),
        "copy": (eeg(seed=1), "no proof of skill, since some EEG is counted twice"),
        "sorted": (in_blocks(), "since the classes came in blocks"),
    }
    dialog = run_test(driver, *(written(tmp_path / k, run) for k, (run, _) in files.items()))
    for shown, (_, verdict) in zip(column(dialog, 5)[1:], files.values(), strict=True):
        assert verdict in shown
    assert dialog.verdict.property("role") == "error"
    for warning in ("was trained on", "not for subject 08", "the same EEG", "The order gives"):
        assert warning in dialog.warnings.label.text()


def test_muscle_is_found_in_one_file_and_across_short_ones(driver, tab, tmp_path):
    unwarned = replace(fit(eeg("muscle"), method="csp", cv="halves").model, warnings=())
    driver.experiment.models.use(ModelInUse(unwarned))
    short = (written(tmp_path / str(seed), eeg("muscle", seed, 5)) for seed in (2, 3))
    dialog = run_test(driver, *short)
    assert "no proof of skill, since muscle" in dialog.verdict.text()
    dialog = run_test(driver, written(tmp_path / "long", eeg("muscle", 1)))
    assert "no proof of skill, since muscle" in column(dialog, 5)[-1]


def test_the_classes_are_those_of_the_table(driver, tab, tmp_path):
    tab.recordings.add([written(tmp_path / "new", eeg(seed=1))])
    driver.settle()
    left, right = (tab.events.boxes[label] for label in ("S  1", "S  2"))
    left.setCurrentText("right")
    right.setCurrentText("foot")
    dialog = run_test(driver)
    assert dialog.verdict.text().startswith("0 of 10 trials")
    assert dialog.events.text() == "The trials are the events S  1 → right."
    assert "no class foot" in dialog.warnings.label.text()
    left.setCurrentText("words")
    assert "Its classes are left and right" in run_test(driver).results.hint.text()


def test_cancel_ends_the_process(driver, tab, tmp_path, monkeypatch):
    jobs = []
    monkeypatch.setattr(training, "TrainingJob", lambda: jobs.append(TrainingJob()) or jobs[-1])
    tab.recordings.add([written(tmp_path / "new", eeg(seed=1, per_class=2))])
    driver.settle()
    tab.test.trigger()
    click(tab.findChild(ApplyDialog), "Cancel")
    assert not jobs[0].alive
    tab.test.trigger()
    driver.window.shut_down()
    assert not jobs[1].alive


def test_nothing_of_a_blind_subject_is_tested(driver, tab, own_model, tmp_path):
    experiment, root = driver.experiment, tmp_path / "study"
    assert "Tick or add" in obstacle(tab)
    dialog = run_test(driver, new := written(tmp_path / "new", eeg(seed=1, per_class=2)))
    experiment.design.keep(design_of(blind=True), None)
    assert not dialog.isVisible()
    put_in_group(experiment, "02", "sham")
    theirs = replace(own_model, history=replace(own_model.history, person=Person("02")))

    def is_refused(subject, model, path):
        experiment.session.move(SessionPath(root, subject, "01"))
        experiment.models.use(ModelInUse(model))
        tab.recordings.add([path])
        driver.settle()
        return "blind" in obstacle(tab)

    their_file = written(tmp_path / "sub-02_a", eeg(seed=1, per_class=2))
    assert is_refused("02", own_model, new)
    assert not is_refused("03", own_model, new)
    assert is_refused("04", theirs, new)
    assert is_refused("05", own_model, their_file)
    unblind(root)
    assert not is_refused("02", theirs, their_file)
