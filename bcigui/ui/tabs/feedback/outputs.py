"""The switch that sends choices to other programs, and the dialog that sets the outputs up."""

import re
from concurrent.futures import Future
from typing import Any, cast

from PyQt6.QtCore import QObject, Qt
from PyQt6.QtGui import QGuiApplication
from PyQt6.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QWidget

from bcigui.errors import BciguiError, listing
from bcigui.outputs.kinds import STOP_KEY
from bcigui.outputs.output import Worker
from bcigui.session.sending import OUTPUTS, Sending
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.containers import Card, Page
from bcigui.ui.controls.forms import SettingsForm
from bcigui.ui.controls.labels import Hint, Role, set_available, set_help
from bcigui.ui.controls.layouts import add_items, fill_column, row, stack
from bcigui.ui.signal import Parent, Signal, call_on, make_timer

NO_ENGINE = "No speech engine works. On Linux, install speech-dispatcher, espeak-ng and libva-drm2."
_PATIENCE = 10.0  # s
FIRES_AT_REST = (
    "The cursor also reaches targets while the subject rests, several times a minute. For commands "
    "that stay quiet at rest, use the menu."
)
_WHAT_IS_SENT = (
    "A chosen option or letter, or a target that the cursor touches, goes to each ticked output. "
    f"Nothing is sent until you tick Send choices, and {STOP_KEY} stops it."
)
_TIME_TO_CLICK = 3000  # ms, from Test to the key presses


class SystemVoice(QObject):
    """Any thread may call `say` and `stop`. The engine lives on the main thread."""

    _asked = Signal(str, object)
    _stopped = Signal()

    def __init__(self, parent: Parent) -> None:
        super().__init__(parent)
        self.engine: Any = None
        self._asked.connect(self._say)
        self._stopped.connect(self._stop)

    def say(self, text: str) -> None:
        problem: Future[str] = Future()
        self._asked.emit(text, problem)
        if message := problem.result(_PATIENCE):
            raise BciguiError(message)

    def stop(self) -> None:
        self._stopped.emit()

    def _say(self, text: str, problem: Future[str]) -> None:
        self.engine = engine = self.engine or self._new_engine()
        if engine and text:
            engine.enqueue(re.sub("[<>]|\\[\\[", " ", text))  # some engines would obey markup
        if engine and engine.state() == engine.State.Error:
            problem.set_result(f"The speech engine says: {engine.errorString()}")
            self.engine = engine.deleteLater()
        else:
            problem.set_result("" if engine else NO_ENGINE)

    def _stop(self) -> None:
        if self.engine:
            self.engine.stop()

    def _new_engine(self) -> Any:
        try:
            from PyQt6.QtTextToSpeech import QTextToSpeech
        except ImportError:
            return None
        for name in _engines(QTextToSpeech.availableEngines()):
            engine = QTextToSpeech(name, self)
            if engine.state() != engine.State.Error:
                return engine
            engine.deleteLater()
        return None


def _engines(available: list[str]) -> list[str]:
    """Return those that make a sound. Qt also has a stand-in for tests."""
    return [name for name in available if name != "mock"]


class OutputSwitch(QWidget):
    def __init__(self, bridge: Bridge) -> None:
        super().__init__()
        self._bridge, self._sending = bridge, bridge.experiment.sending
        self.dialog: OutputsDialog | None = None
        self.switch, self.state = QCheckBox("Send choices"), Hint()
        set_help(self.switch, f"Send to other programs or devices. {STOP_KEY} stops it.")
        self.switch.clicked.connect(self._switch)
        self.set_up = button("Outputs…", self._show_dialog, "Choose where choices go, and test it.")
        self.caution = Hint(FIRES_AT_REST)
        top = row(self.switch, self.set_up, stretch=0)
        fill_column(self, top, self.state, self.caution, spacing=4)
        self._sending.desktop.voice = self.voice = SystemVoice(self)
        application = cast(QGuiApplication, QGuiApplication.instance())
        application.applicationStateChanged.connect(self._note_focus)
        self._note_focus(application.applicationState())
        bridge.update.connect(self._refresh)
        self._refresh()

    def _note_focus(self, state: Qt.ApplicationState) -> None:
        self._sending.desktop.has_keyboard = state == Qt.ApplicationState.ApplicationActive

    def _switch(self, on: bool) -> None:
        if on:
            self._sending.start()
        else:
            self._sending.stop()
        self._refresh()

    def _show_dialog(self) -> None:
        self.dialog = self.dialog or OutputsDialog(self, self._bridge)
        self.dialog.show()
        self.dialog.raise_()

    def _refresh(self) -> None:
        sending = self._sending
        self.switch.setChecked(sending.on)
        set_available(self.switch, "" if sending.in_use else "Tick an output first, in Outputs…")
        titles = listing(OUTPUTS[name].title for name in sending.in_use)
        held = sending.n_held_back
        missed = f" {held} not sent, in a pause or while the signal was bad." if held else ""
        self.state.show_text(f"On: {titles}. {STOP_KEY} stops it.{missed}" if sending.on else "")


class OutputCard(Card):
    """One output: whether it is used, its settings, and its test."""

    def __init__(self, name: str, sending: Sending) -> None:
        super().__init__()
        self._name, self._sending = name, sending
        self._tested: tuple[Worker, int] | None = None  # and how much it had sent before
        self.used, self.result = QCheckBox(OUTPUTS[name].title), Hint()
        set_help(self.used, "Use this output while Send choices is ticked.")
        self.used.setChecked(name in sending.in_use)
        self.form = SettingsForm(sending.settings(name))
        self.test = button("Test", self._test, 'Send the word "test" through this output now.')
        self.header.insertWidget(0, self.used)
        self.header.addWidget(self.test)
        add_items(self.body, self.form, self.result)
        self.body.addStretch()
        self._delay = make_timer(self, self._send_test, single_shot=True)
        call_on(self._apply, self.used.toggled, self.form.changed)

    def refresh(self) -> None:
        if self._tested:
            worker, before = self._tested
            if worker.n_sent > before:
                self._say('"test" was sent. See whether it arrived.', "good")
            else:
                self._say(worker.failure or "Sending…", "warning" if worker.failure else "hint")

    def hideEvent(self, event: object) -> None:
        self._delay.stop()

    def _apply(self) -> None:
        self._tested, problem = None, ""
        try:
            self._sending.set_up(self._name, self.form.value(), self.used.isChecked())
        except BciguiError as error:
            problem = str(error)
            self._sending.set_up(self._name, self._sending.settings(self._name), False)
        set_available(self.test, problem)
        self._say(problem, "warning")

    def _test(self) -> None:
        self._tested = None
        if self._name == "keys":
            self._say("Click the other program now. The keys come in three seconds.", "hint")
            self._delay.start(_TIME_TO_CLICK)
        else:
            self._send_test()

    def _send_test(self) -> None:
        known = self._sending.workers.get(self._name)
        before = known.n_sent if known and not known.failure else 0
        self._tested = self._sending.test(self._name), before
        self.refresh()

    def _say(self, text: str, role: Role) -> None:
        self.result.setText(text)
        self.result.set_role(role)


class OutputsDialog(QDialog):
    def __init__(self, parent: QWidget, bridge: Bridge) -> None:
        super().__init__(parent)
        self.setWindowTitle("Outputs")
        self.cards = {name: OutputCard(name, bridge.experiment.sending) for name in OUTPUTS}
        left = stack(*(self.cards[name] for name in ("lsl", "osc", "speech")))
        right = stack(*(card for card in self.cards.values() if card.parent() is None))
        page = Page()
        page.body.addWidget(row(left, right))
        for card in self.cards.values():
            bridge.update.connect(card.refresh)
        close = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        close.rejected.connect(self.reject)
        fill_column(self, Hint(_WHAT_IS_SENT), (page, 1), close, margin=12)
        self.resize(780, 600)
