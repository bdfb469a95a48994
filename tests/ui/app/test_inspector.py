import json

import numpy as np
import pytest
from PyQt6.QtCore import QProcess

import bcigui
from bcigui.eeg.marks import Marks
from bcigui.errors import BciguiError
from bcigui.storage.marks import marks_path, read_marks, write_marks
from bcigui.ui.inspector import launcher
from tests.helpers import short
from tests.ui.app.helpers import click, find_button

NEVER = 10**6  # ms, for marks that only closing can save


@pytest.fixture
def user(monkeypatch, tmp_path):
    """Sets what is done with mouse and keys in the next browser that opens."""
    monkeypatch.setattr(launcher, "_MODULE", "tests.ui.app.scripted_browser")
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))

    def does(*actions, saves_every=NEVER):
        monkeypatch.setenv("BROWSER_SCRIPT", json.dumps(actions))
        monkeypatch.setenv("BROWSER_SAVES_EVERY", str(saves_every))

    return does


def inspect(qtbot, driver, parent):
    with qtbot.waitSignal(driver.bridge.inspector.opened, timeout=120_000):
        click(parent, "Inspect")


def wait_for_its_end(qtbot, driver):
    qtbot.waitUntil(lambda: not driver.bridge.inspector.open_files, timeout=120_000)
    driver.settle()


def test_marks_are_saved_at_once_and_a_run_closes_the_browser(run, driver, user, qtbot):
    samples = run.with_suffix(".eeg").read_bytes()
    user(
        ["expect_events", "left", "right", "trial ends"],
        ["click_name", "F3"],
        ["press_a"],
        ["drag", 2, 3.5],
        saves_every=50,
    )
    tab = driver.window.training
    driver.window.tabs.setCurrentWidget(tab)
    inspect(qtbot, driver, tab)
    qtbot.waitUntil(lambda: tab.recordings.table.item(0, 2).text() == "2", timeout=30_000)
    marks = read_marks(run)
    assert marks.channels == ("F3",)
    np.testing.assert_allclose(marks.stretches, [(2, 1.5)], atol=0.03)
    assert "1 stretch and F3" in tab.recordings.table.item(0, 2).toolTip()
    click(tab, "Inspect")
    assert len(driver.bridge.inspector.findChildren(QProcess)) == 1

    driver.window.tabs.setCurrentIndex(0)
    driver.press("Connect")
    driver.experiment.start_calibration(short("imagery"))
    wait_for_its_end(qtbot, driver)
    assert not tab.recordings.inspect.isEnabled()
    driver.bridge.inspector.open(tab.recordings.entries[0].file)
    assert not driver.bridge.inspector.open_files
    assert (read_marks(run), run.with_suffix(".eeg").read_bytes()) == (marks, samples)


def test_unmarking_is_saved_when_the_browser_closes(run, driver, user, qtbot, tmp_path):
    write_marks(run, Marks(((2.0, 1.5), (60.0, 0.25)), ("F3", "Fz", "not on this cap")))
    user(["click_name", "F3"], ["press_a"], ["right_click", 2.7], ["close"])
    click(driver.window, "Study")
    driver.settle()
    overview = driver.window.study
    click(overview, "Inspect")
    wait_for_its_end(qtbot, driver)
    assert read_marks(run) == Marks(((60.0, 0.25),), ("Fz", "not on this cap"))
    assert "1 stretch, Fz and not on this cap" in overview.session.about.text()
    assert not (tmp_path / ".mne").exists()
    overview.close()


def test_marks_in_epochs_are_saved_when_the_main_window_closes(
    driver, user, qtbot, calibration, tmp_path
):
    import mne

    path, raw = tmp_path / "trials-epo.fif", bcigui.read_recording(calibration).to_mne()
    with mne.use_log_level("error"):
        events, _ = mne.events_from_annotations(raw, {"S  1": 1, "S  2": 2})
        mne.Epochs(raw, events[:6], tmin=0, tmax=3, baseline=None).save(path)
    user(["press_a"], ["drag", 7, 4])
    driver.window.tabs.setCurrentWidget(driver.window.training)
    driver.window.take_files([path])
    driver.settle()
    inspect(qtbot, driver, driver.window)
    assert not (read_marks(path) or driver.window.message.isVisible())
    driver.window.shut_down()
    np.testing.assert_allclose(read_marks(path).stretches, [(4, 3)], atol=0.03)


def test_damaged_marks_are_named_and_not_overwritten(run, driver, qtbot):
    marks_path(run).parent.mkdir(parents=True, exist_ok=True)
    marks_path(run).write_text("{")
    driver.window.tabs.setCurrentWidget(driver.window.training)
    find_button(driver.window, "Inspect").click()
    with pytest.raises(BciguiError, match=r"marks\.json.*is damaged"):
        wait_for_its_end(qtbot, driver)
    assert marks_path(run).read_text() == "{"


def test_an_error_in_the_browser_is_not_blamed_on_memory(run, driver, qtbot, monkeypatch):
    monkeypatch.setattr(launcher, "_MODULE", "no_such_module")
    driver.window.tabs.setCurrentWidget(driver.window.training)
    find_button(driver.window, "Inspect").click()
    with pytest.raises(BciguiError, match=r"has stopped with an error\. See .*bcigui\.log"):
        wait_for_its_end(qtbot, driver)
