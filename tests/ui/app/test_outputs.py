"""The device, the triggers and the voice, through the window."""

import pytest

from bcigui.errors import BciguiError
from bcigui.ui.app import SafetyNet
from bcigui.ui.tabs.feedback import voice
from tests.outputs.helpers import Terminal, needs_terminal
from tests.ui.app.helpers import go_to_feedback, retype


@needs_terminal
def test_the_device_is_set_up_tested_and_stopped_by_an_unexpected_error(driver, model_file, qtbot):
    tab, terminal = go_to_feedback(driver, model_file), Terminal()
    tab.outputs.show_dialog()
    card = tab.outputs.dialog.cards["device"]
    for name, text in {"port": terminal.name, "on": "A", "off": "A"}.items():
        retype(card.form.control(name), text)
    assert "are the same" in card.result.text() and not card.test.isEnabled()
    retype(card.form.control("off"), "B")
    card.form.control("startup_time").setValue(0)
    card.used.click()
    driver.bridge.tick(everything=True)
    tab.outputs.switch.click()
    card.test.click()
    terminal.read(1)
    SafetyNet(driver.window)._catch(ValueError, None, None)
    assert terminal.read(2) == b"AB" and not driver.experiment.sending.on
    qtbot.waitUntil(lambda: card.refresh() or "were sent" in card.result.text())
    card.test.click()
    assert "least time" in card.result.text()
    driver.press("Start")
    driver.bridge.tick(everything=True)
    assert not card.test.isEnabled()
    tab.outputs.dialog.close()
    driver.experiment.end_run()
    terminal.close()


def test_speech_takes_the_spellers_language_or_refuses(driver, model_file, monkeypatch):
    pytest.importorskip("PyQt6.QtTextToSpeech", exc_type=ImportError)
    assert voice._engines(["flite", "mock", "sapi", "winrt"]) == ["winrt", "sapi", "flite"]
    monkeypatch.setattr(voice, "_engines", lambda available: ["mock"])
    speaker, sending = go_to_feedback(driver, model_file).outputs.voice, driver.experiment.sending
    for sending.language, locale in (("fi", "fi_FI"), ("", "en_GB")):
        speaker.say("hei")
        assert speaker.engine.locale().name() == locale
    sending.language = "ru"
    with pytest.raises(BciguiError, match="no voice for Russian"):
        speaker.say("да")
