"""Run on a display of its own: sends keys to a text field there, and prints what it got."""

import json
import subprocess
import sys

from pynput.keyboard import Controller, Key, KeyCode
from PyQt6.QtCore import QEvent, QObject
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QPlainTextEdit
from Xlib import XK
from Xlib.display import Display

from bcigui.outputs.keys import KeySettings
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
text, display = field.toPlainText(), Display()


def is_down(keysym):
    keycode = display.keysym_to_keycode(XK.string_to_keysym(keysym))
    return display.query_keymap()[keycode // 8] >> keycode % 8 & 1


def restart(settings):
    sending.close()
    sending.set_up("keys", settings, True)
    sending.start()
    return sending.workers["keys"]


def layout():
    return [list(filter(None, keysyms))[:2] for keysyms in display.get_keyboard_mapping(8, 248)]


seen_down, worker = [], restart(KeySettings("left = left\nw = w", hold_time=300))
for name, keysym in (("left", "Left"), ("w", "w")):  # as a game polls them
    worker.put(Command(name, "target"))
    wait_until(lambda keysym=keysym: is_down(keysym))
    seen_down.append(name)
wait_until(lambda: worker.n_sent == 2 and not keys.n_down)

sending.close()
subprocess.run(["setxkbmap", "-layout", "us,ru", "-option", "grp:sclk_toggle"], check=True)
before, typed = layout(), []
wanted = ["съешь же ещё этих мягких французских булок, Да?", "καλημέρα hi", "ναι yes да"]
for line in wanted:
    if line == wanted[-1]:  # in the second layout
        Controller().tap(KeyCode.from_vk(0xFE08))  # ISO_Next_Group
        assert display.screen().root.query_pointer().mask >> 13 == 1
    field.clear()
    worker = restart(KeySettings())
    worker.put(Command(line))
    wait_until(lambda line=line: len(field.toPlainText()) == len(line))
    typed.append(field.toPlainText())
sending.close()
wait_until(lambda: layout() == before)

worker = restart(KeySettings())
Controller().tap(Key.caps_lock)
worker.put(Command("a", "letter"))
wait_until(lambda: worker.failure)
caps_lock = worker.failure
Controller().tap(Key.caps_lock)


def press_stop_key():  # again and again, since the listener may not be ready yet
    Controller().tap(Key.f12)
    return not sending.on


wait_until(press_stop_key)
sending.desktop.has_keyboard = True
refusing, _ = sending.test("keys")
wait_until(lambda: refusing.failure)
result = {"text": text, "failure": refusing.failure, "caps_lock": caps_lock}
print(json.dumps(result | {"typed": typed, "wanted": wanted, "seen_down": seen_down}))
sending.close()
