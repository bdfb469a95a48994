"""The Training tab shows which events are the trials, before the training and after it."""

import pytest

import bcigui
from bcigui.analysis.figures import tables_in
from bcigui.session.files.recording_file import RecordingFile
from tests.ui.app.helpers import choose

pytestmark = pytest.mark.usefixtures("no_process")


@pytest.fixture
def add(driver, real_data):
    def add_file(name, **answers):
        driver.window.tabs.setCurrentWidget(tab := driver.window.training)
        tab.recordings.options.edited.emit([RecordingFile(real_data / "cues" / name, **answers)])
        driver.settle()
        return tab

    return add_file


def uses(figure):
    return [row[2] for row in tables_in(figure)[0].rows]


def test_a_doubled_cue_is_seen_and_put_right(driver, add):
    tab = add("cue_sent_twice.edf")
    assert tab.account.isVisible() and not tab.results.isVisible()
    assert "Each cue comes twice" in tab.account.warnings.label.text()
    choose(tab.start.box, "the second")
    driver.settle()
    assert not tab.account.warnings.isVisible()
    before = uses(tab.account.view.figure)
    assert before[1] == "12 trials of left; 12 not used"
    assert tab.recordings.table.item(0, 1).text() == "24"
    driver.press("Train")
    assert tab.results.isVisible() and not tab.outdated.isVisible()
    tab.results.show_figure("Events")
    assert uses(tab.results.shown_figure()) == before
    assert bcigui.load_model(driver.experiment.model.path).n_trials == 24
    tab.show_account.click()
    assert tab.account.isVisible()


def test_labels_from_a_file_go_to_the_code_that_is_chosen(driver, add, real_data):
    labels = real_data / "cues" / "phases_as_codes" / "classes.txt"
    tab = add("phases_as_codes/run.mat", cue_column=str(labels))
    assert "each trial also has 2 and 3" in tab.account.warnings.label.text()
    choose(tab.start.box, "code 2")
    driver.press("Train")
    model = driver.experiment.model.model
    assert (model.classes, model.n_trials, model.tone) == (("left", "right"), 24, "good")


def test_codes_in_a_cycle_count_as_classes_once_they_are_chosen(driver, add):
    tab = add("phases_as_codes/run.mat")
    assert "If they are the classes" in tab.account.warnings.label.text()
    tab.events.boxes["1"].textActivated.emit("left")
    driver.settle()
    assert "If they are the classes" not in tab.account.warnings.label.text()


def test_with_own_runs_the_tab_shows_none_of_it(run, driver):
    driver.window.tabs.setCurrentWidget(tab := driver.window.training)
    driver.press("Train")
    assert not any(each.isVisible() for each in (tab.account, tab.start, tab.show_account))
    assert "Events" not in [figure.title for figure in driver.experiment.model.evidence.figures]
