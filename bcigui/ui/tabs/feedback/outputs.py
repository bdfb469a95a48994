"""The switch that sends choices to other programs, and the dialog that sets the outputs up."""

from typing import cast

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QGuiApplication
from PyQt6.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QTabWidget, QWidget

from bcigui.errors import BciguiError, listing
from bcigui.outputs.output import STOP_KEY
from bcigui.session.sending import DEVICE, OUTPUTS, TRIGGERS, Sender, Sending, title_of
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.containers import Card, Page
from bcigui.ui.controls.forms import SettingsForm
from bcigui.ui.controls.labels import Hint, Role, set_available, set_help
from bcigui.ui.controls.layouts import add_items, fill_column, row, stack
from bcigui.ui.signal import call_on, make_timer
from bcigui.ui.tabs.feedback.voice import MainThread, SystemVoice

FIRES_AT_REST = (
    "The cursor also reaches targets while the subject rests, several times a minute. For commands "
    "that stay quiet at rest, use the menu."
)
_WHAT_IS_SENT = (
    "A chosen option or letter, or a target that the subject hits, goes to each ticked output. "
    f"Nothing is sent until you tick Send choices, and {STOP_KEY} stops it."
)
_ABOUT_THE_DEVICE = (
    'In the attempt task, the device gets "on" when a cued attempt is detected, and then "off". '
    f"Nothing is sent until you tick Send choices, and {STOP_KEY} stops it."
)
_NO_MEDICAL_DEVICE = (
    'bcigui is no medical device. If it is killed or a cable comes off, no "off" arrives, so the '
    "device must limit its own time and strength."
)
_ABOUT_TRIGGERS = (
    "In every task, each event goes to a serial trigger box as one byte, followed by 0. That keeps "
    f"a second recorder in step. Send choices and {STOP_KEY} have no effect on it."
)
# The help of the tick box, the help of Test, and what a test has done.
_TEXTS = {
    DEVICE: (
        "Use the device while Send choices is ticked.",
        "Switch the device on now, for up to a second.",
        '"On" and "off" were sent. See whether the device followed.',
    ),
    TRIGGERS: (
        "Send triggers in every run.",
        "Send the byte 255 now.",
        "255 was sent. See whether the other recorder shows it.",
    ),
}
_USUAL_TEXTS = (
    "Use this output while Send choices is ticked.",
    'Send the word "test" through this output now.',
    '"test" was sent. See whether it arrived.',
)
_TIME_TO_CLICK = 3000  # ms, from Test to the key presses


class OutputSwitch(QWidget):
    def __init__(self, bridge: Bridge) -> None:
        super().__init__()
        self._bridge, self._sending = bridge, bridge.experiment.sending
        self.dialog: OutputsDialog | None = None
        self.switch, self.state = QCheckBox("Send choices"), Hint()
        set_help(self.switch, f"Send to other programs or devices. {STOP_KEY} stops it.")
        self.switch.clicked.connect(self._switch)
        self.set_up = button("Outputs…", self.show_dialog, "Choose where choices go, and test it.")
        self.caution = Hint(FIRES_AT_REST)
        top = row(self.switch, self.set_up, stretch=0)
        fill_column(self, top, self.state, self.caution, spacing=4)
        desktop, main_thread = self._sending.desktop, MainThread(self)
        desktop.on_main_thread = main_thread.call
        desktop.voice = self.voice = SystemVoice(main_thread, self._sending)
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

    def show_dialog(self) -> None:
        self.dialog = self.dialog or OutputsDialog(self, self._bridge)
        self.dialog.show()
        self.dialog.raise_()

    def _refresh(self) -> None:
        sending = self._sending
        self.switch.setChecked(sending.on)
        set_available(self.switch, "" if sending.in_use else "Tick an output first, in Outputs…")
        self.state.show_text(_state_text(sending))


def _state_text(sending: Sending) -> str:
    sentences, use = [], sending.device_use
    if sending.on:
        sentences.append(f"On: {listing(map(title_of, sending.in_use))}. {STOP_KEY} stops it.")
        sentences += [OUTPUTS[name].caution() for name in sending.in_use if name in OUTPUTS]
        if held := sending.n_held_back:
            sentences.append(f"{held} not sent, in a pause or while the signal was bad.")
    if use.n_on or use.n_missed:
        sentences.append(f"Device in the latest run: {use.n_on} on, {use.n_missed} not sent.")
    return " ".join(filter(None, sentences))


class OutputCard(Card):
    """One output: whether it is used, its settings, and its test."""

    def __init__(self, name: str, sending: Sending) -> None:
        super().__init__()
        self._name, self._sending = name, sending
        self._tested: tuple[Sender, int] | None = None  # and how much it had sent before
        self._problem = ""  # with the settings as shown
        use_help, test_help, self._sent_text = _TEXTS.get(name, _USUAL_TEXTS)
        self.used, self.result = QCheckBox(title_of(name)), Hint()
        set_help(self.used, use_help)
        self.used.setChecked(sending.is_ticked(name))
        self.form = SettingsForm(sending.settings(name))
        self.test = button("Test", self._test, test_help)
        self.header.insertWidget(0, self.used)
        self.header.addWidget(self.test)
        add_items(self.body, self.form, self.result)
        if caution := OUTPUTS[name].caution() if name in OUTPUTS else "":
            self.body.addWidget(_warning(caution))
        self.body.addStretch()
        self._delay = make_timer(self, self._send_test, single_shot=True)
        call_on(self._apply, self.used.toggled, self.form.changed)

    def refresh(self) -> None:
        set_available(self.test, self._problem or self._sending.test_obstacle(self._name))
        if self._tested:
            worker, before = self._tested
            if worker.n_sent > before:
                self._say(self._sent_text, "good")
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
        self._problem = problem
        self._say(problem, "warning")
        self.refresh()

    def _test(self) -> None:
        self._tested = None
        if self._name == "keys":
            self._say("Click the other program now. The keys come in three seconds.", "hint")
            self._delay.start(_TIME_TO_CLICK)
        else:
            self._send_test()

    def _send_test(self) -> None:
        try:
            self._tested = self._sending.test(self._name)
        except BciguiError as error:
            self._say(str(error), "warning")
        self.refresh()

    def _say(self, text: str, role: Role) -> None:
        self.result.setText(text)
        self.result.set_role(role)


class OutputsDialog(QDialog):
    def __init__(self, parent: QWidget, bridge: Bridge) -> None:
        super().__init__(parent)
        self.setWindowTitle("Outputs")
        sending = bridge.experiment.sending
        self.cards = {name: OutputCard(name, sending) for name in (*OUTPUTS, DEVICE, TRIGGERS)}
        left = stack(*(self.cards[name] for name in ("lsl", "osc", "speech")))
        right = stack(*(self.cards[name] for name in OUTPUTS if not self.cards[name].parent()))
        self.tabs = QTabWidget()
        self.tabs.setAccessibleName("Kinds of output")
        self._add_page("Choices", Hint(_WHAT_IS_SENT), row(left, right))
        device = (Hint(_ABOUT_THE_DEVICE), _warning(_NO_MEDICAL_DEVICE), self.cards[DEVICE])
        self._add_page("Device", *device)
        self._add_page("Hardware triggers", Hint(_ABOUT_TRIGGERS), self.cards[TRIGGERS])
        for card in self.cards.values():
            bridge.update.connect(card.refresh)
        close = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        close.rejected.connect(self.reject)
        self.finished.connect(lambda: sending.open_triggers())  # not while the port is half typed
        fill_column(self, (self.tabs, 1), close, margin=12)
        self.resize(780, 620)

    def _add_page(self, title: str, *parts: QWidget) -> None:
        page = Page()
        page.body.setContentsMargins(0, 12, 0, 0)
        add_items(page.body, *parts)
        page.body.addStretch()
        self.tabs.addTab(page, title)


def _warning(text: str) -> Hint:
    label = Hint(text)
    label.set_role("warning")
    return label
