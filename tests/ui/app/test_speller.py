"""The speller, the menu and the outputs, through the window."""

from dataclasses import replace

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QGuiApplication
from PyQt6.QtTest import QTest

from bcigui.session.files.entries import read_runs
from bcigui.ui.results.report import write_report
from bcigui.ui.tabs.feedback import voice
from tests.ui.app.helpers import click, go_to_feedback, retype


def test_the_subject_spells_and_each_word_is_spoken(
    driver, model_file, monkeypatch, tmp_path, qtbot
):
    speech = pytest.importorskip("PyQt6.QtTextToSpeech", exc_type=ImportError).QTextToSpeech
    monkeypatch.setattr(voice, "_engines", lambda available: ["mock"])
    spoken, enqueue = [], speech.enqueue
    monkeypatch.setattr(speech, "enqueue", lambda self, t: spoken.append(t) or enqueue(self, t))
    tab = go_to_feedback(driver, model_file)
    tab.application.buttons["speller"].click()
    tab.editor.set_value(replace(tab.editor.value(), text="it is", false_wakings=20))
    assert "guided_questions" in tab.editor.form.names
    assert not tab.outputs.switch.isEnabled()
    click(tab, "Other programs")
    click(tab, "Outputs")
    tab.outputs.dialog.cards["speech"].used.click()
    tab.outputs.dialog.close()
    driver.bridge.tick(everything=True)
    tab.outputs.switch.click()
    driver.press("Start")
    run, labels = tab.run, set()
    assert not tab.tuning.isVisible() and not tab.outputs.caution.isVisible()

    def watch(scene):
        labels.add(tuple(option.label for option in getattr(scene, "options", ())))

    driver.bridge.stage.scene.connect(watch)
    driver.play_until(lambda: run.machine.steering)
    driver.bridge.tick(everything=True)
    click(tab, "Wake")
    assert run.machine.is_awake
    driver.play_until(lambda: run.machine.text.startswith("it "))
    qtbot.waitUntil(lambda: spoken == ["it"])
    assert driver.experiment.sending.language == "en"
    driver.window.activateWindow()
    qtbot.waitUntil(driver.window.isActiveWindow)
    QTest.keyClick(driver.window, Qt.Key.Key_F12)
    driver.finish_run()
    driver.bridge.tick(everything=True)
    assert not tab.outputs.switch.isChecked()
    assert sorted(map(len, labels)) == [0, 1, 45]  # the letters have kept their places
    assert tab.said.text.toPlainText() == "it is"
    click(tab, "Copy")
    assert QGuiApplication.clipboard().text() == "it is"
    click(tab, "Speak")
    assert spoken == ["it", "it is"]
    runs = read_runs(driver.experiment.session.path)
    write_report(tmp_path / "report.html", driver.experiment.model.model, None, runs=runs)
    assert "characters/min" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_presets_own_words_and_what_is_wrong_with_an_output(
    driver, model_file, answer, monkeypatch, tmp_path, qtbot
):
    monkeypatch.setattr(voice, "_engines", lambda available: [])
    tab = go_to_feedback(driver, model_file)
    tab.publish.click()
    driver.bridge.tick(everything=True)
    assert (
        tab.outputs.caution.isVisible() and "while the subject rests" in tab.outputs.caution.text()
    )
    tab.application.buttons["menu"].click()
    presets = {action.text(): action for action in tab.editor._presets.actions()}
    presets["Yes or no"].trigger()
    assert tab.editor.value().commands == ["Yes", "No"] and "Everyday needs" in presets

    tab.application.buttons["speller"].click()
    (tmp_path / "names.txt").write_text("Zoë", encoding="utf-8")
    answer(tmp_path / "names.txt")
    click(tab.own_words, "Choose")
    assert tab.own_words.name.text() == "Own words: names.txt"
    driver.experiment.open_next_session("02")
    assert tab.own_words.name.text() == "Own words: none"

    click(tab, "Outputs")
    osc, speech = (tab.outputs.dialog.cards[name] for name in ("osc", "speech"))
    osc.used.click()
    retype(osc.form.control("address"), "no address")
    assert "no OSC address" in osc.result.text() and not osc.test.isEnabled()
    assert not driver.experiment.sending.in_use
    speech.test.click()
    qtbot.waitUntil(lambda: speech.result.text() == voice.NO_ENGINE)
    tab.outputs.dialog.close()
