"""The dialog that asks what a file leaves open."""

import numpy as np
from PyQt6.QtWidgets import QDialogButtonBox, QFileDialog

from bcigui.ui.tabs.training.reading import ReadingDialog
from tests.ui.app.helpers import choose, click, retype

X = np.random.default_rng(0).normal(0, 10, (12, 3, 400))


def add(driver, path):
    driver.window.tabs.setCurrentWidget(driver.window.training)
    driver.window.take_files([path])
    return dialog_of(driver)


def dialog_of(driver):
    driver.settle()
    return next((d for d in driver.window.findChildren(ReadingDialog) if d.isVisible()), None)


def test_it_asks_shows_the_result_and_remembers_for_like_files(driver, tmp_path, monkeypatch):
    (tmp_path / "other lab").mkdir()
    for name in ("s1", "s2", "other lab/s1"):
        np.savez(tmp_path / name, raw=X, clean=X / 2)
    (labels := tmp_path / "answers.txt").write_text("left\nright\n" * 6)
    dialog = add(driver, tmp_path / "s1.npz")
    ok = dialog.buttons.button(QDialogButtonBox.StandardButton.Ok)
    assert dialog.variables.item(0, 1).text() == "12 × 3 × 400"
    for box, question, answer in (
        (dialog.samples, "Samples", "clean"),
        (dialog.axes, "Axes", "12 trials × 3 ch"),
    ):
        assert question in dialog.question.text() and not ok.isEnabled()
        choose(box, answer)
        driver.settle()
    assert "sampling rate" in dialog.question.text() and not dialog.plot.traces.in_seconds
    retype(dialog.rate, "100")
    assert dialog_of(driver) is None

    recordings = driver.window.training.recordings
    click(recordings, "Reading options")
    dialog = dialog_of(driver)
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_, **__: (str(labels), ""))
    click(dialog, "File")
    dialog.cue_at.setText("1")
    driver.settle()
    assert dialog.plot.traces.cues[:2] == [(1, "left", "left"), (5, "right", "right")]
    click(dialog, "OK")
    driver.settle()
    assert recordings.entries[0].events == {"left": 6, "right": 6}

    assert add(driver, tmp_path / "s2.npz") is None
    assert recordings.entries[1].file[2:] == (100, None, "clean", "trials,channels,samples", 1)
    dialog = add(driver, tmp_path / "other lab/s1.npz")
    assert dialog.rate.text() == "100" and "Check that they hold" in dialog.question.text()
    click(dialog, "Cancel")
    assert dialog_of(driver) is None and len(recordings.entries) == 2
