"""Run on a display of its own: sends keys to a text field there, and prints what it got."""

import json
import sys

from pynput.keyboard import Controller, Key
from PyQt6.QtCore import QEvent, QObject
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QPlainTextEdit

from bcigui.outputs.kinds import KeySettings
from bcigui.outputs.output import Command
from bcigui.session.sending import Sending
from bcigui.storage.preferences import Preferences


class Keys(QObject):
    n_down = 0

    def eventFilter(self, watched, event):
        self.n_down += {QEvent.Type.KeyPress: 1, QEvent.Type.KeyRelease: -1}.get(event.type(), 0)
        return False


def wait_until(condition):
    for _ in range(1000):
        if condition():
            return
        QTest.qWait(10)
    sys.exit(f"It has only {field.toPlainText()!r}. {sending.trouble}")


app, field, keys = QApplication([]), QPlainTextEdit(), Keys()
field.installEventFilter(keys)
field.show()
QTest.qWaitForWindowExposed(field)
field.activateWindow()
wait_until(field.isActiveWindow)
sending = Sending(Preferences())
sending.set_up("keys", KeySettings("Yes = y\nleft = left\nsum = ="), True)
sending.start()
commands = [Command(letter, "letter") for letter in ("a", "space", "x", "delete", "?")]
commands += [Command("left", "target"), Command("foot", "target")]
commands += [Command("yes"), Command("sum"), Command("No\nrm")]
for command in commands:
    sending.workers["keys"].put(command)
wait_until(lambda: "rm" in field.toPlainText() and not keys.n_down)


def press_stop_key():  # again and again, since the listener may not be ready yet
    Controller().tap(Key.f12)
    return not sending.on


wait_until(press_stop_key)
sending.desktop.has_keyboard = True
refusing = sending.test("keys")
wait_until(lambda: refusing.failure)
print(json.dumps({"text": field.toPlainText(), "failure": refusing.failure}))
sending.close()
