import shutil
from pathlib import Path

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QAbstractButton, QAbstractSpinBox, QComboBox, QLineEdit, QWidget

import bcigui
from bcigui.errors import BciguiError
from bcigui.paths import home
from bcigui.storage.preferences import Preferences
from bcigui.ui.tabs.amplifier.source_picker import SimulatorSettings
from tests.ui.app.helpers import click


def test_corrections_are_recorded_and_remembered_per_amplifier(open_driver):
    preferences = Preferences()
    driver = open_driver(preferences=preferences)
    driver.press("Connect")
    tab = driver.window.amplifier
    for row, column, text in [(0, 1, "EEG AF3-REF"), (1, 2, "EOG")]:
        tab.channels.table.item(row, column).setText(text)
        driver.settle()
    tab.channels.table.item(2, 0).setCheckState(Qt.CheckState.Unchecked)
    tab.corrections.control("latency").setValue(25)
    driver.settle()
    assert tab.channels.table.item(0, 3).text() == "AF3"

    again = open_driver(preferences=preferences)
    for caption in ("Connect", "Next", "Start"):
        again.press(caption)
    run = again.experiment.run
    again.play(1)
    assert not again.window.amplifier.channels.isEnabled()
    again.press("Abort")
    again.finish_run()
    recording = bcigui.read_recording(run.path)
    first, second, third = recording.channels[:3]
    assert (first.name, second.type, third.enabled) == ("EEG AF3-REF", "eog", False)
    assert recording.run.latency_offset == 0.025


def test_a_name_cannot_be_given_twice(driver):
    driver.press("Connect")
    table = driver.window.amplifier.channels.table
    table.item(0, 1).setText("c3")
    with pytest.raises(BciguiError, match='"C3" already'):
        driver.settle()
    assert table.item(0, 1).text() == "Fp1"


def test_a_cap_names_the_channels_and_the_table_goes_out_and_in(driver, answer, tmp_path):
    driver.press("Connect")
    tab = driver.window.amplifier
    tab.views.setCurrentIndex(1)
    tab.channels.caps.textActivated.emit("BioSemi 32")
    answer(tmp_path / "cap.tsv")
    names = []
    for caption in ("Export", "Reset", "Import"):
        click(tab, caption)
        names.append(driver.experiment.connection.info.channels[1].name)
    assert names == ["AF3", "Fp2", "AF3"]


def test_preferences_of_format_1_still_apply(open_window, qtbot, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    sample = Path(__file__).parents[2] / "samples" / "preferences-format-1.json"
    shutil.copy(sample, home() / "preferences.json")
    window = open_window()
    click(window, "Connect")
    qtbot.waitUntil(lambda: window.experiment.connection.info is not None, timeout=30_000)
    assert (
        window.experiment.connection.info.sfreq,
        window.experiment.connection.info.microvolts_per_value,
    ) == (
        200,
        2,
    )
    assert window.experiment.session.path.subject == "07"
    assert window.calibration.editor.value().n_trials == 80
    assert window.amplifier.display.value().notch == "50 Hz"
    assert window.calibration.stage_options.boxes["photodiode"].isChecked()
    assert window.training.form.method.currentData() == "riemann"
    assert window.feedback.editor.value().control == "position"
    assert window.feedback.learner.currentData() == "keep"


def test_the_set_up_is_there_at_the_next_start(open_window):
    window = open_window()
    window.resize(790, 640)
    window.calibration.paradigm.setCurrentIndex(1)
    window.amplifier.display.control("span").setValue(4)
    window.close()
    again = open_window()
    assert again.calibration.editor.paradigm == "typing"
    assert again.amplifier.display.value().span == 4
    assert again.height() == 640


def test_damaged_preferences_are_reported(open_window):
    (home() / "preferences.json").write_text("{")
    assert "damaged" in open_window().message.label.text()


def test_the_window_fits_a_small_screen_and_every_control_has_a_name(driver):
    driver.press("Connect")
    window = driver.window
    assert window.minimumSizeHint().width() <= 1280
    assert window.minimumSizeHint().height() <= 660
    controls = (QAbstractButton, QAbstractSpinBox, QComboBox, QLineEdit)
    nameless = [
        control
        for tab in map(window.tabs.widget, range(4))
        for control in tab.findChildren(QWidget)
        if isinstance(control, controls)
        and control.focusPolicy() != Qt.FocusPolicy.NoFocus
        and control.isVisibleTo(tab)
        and not isinstance(control.parent(), QAbstractSpinBox | QComboBox)
        and not (
            control.accessibleName() or (isinstance(control, QAbstractButton) and control.text())
        )
    ]
    assert not nameless


def test_the_simulator_gives_new_eeg_on_each_connection_unless_it_has_a_seed(open_window):
    page = open_window().amplifier.picker.simulator

    def first_samples():
        source = page.opener()()
        return next(c for c in iter(lambda: source.read(0.05), None) if len(c.times)).data[:, 0]

    assert (first_samples() != first_samples()).all()
    page.form.set_value(SimulatorSettings(seed=3))
    assert (first_samples() == first_samples()).all()
