import ctypes
from ctypes import wintypes

import pytest
from PyQt6 import sip
from PyQt6.QtCore import QByteArray, QEvent, Qt
from PyQt6.QtGui import QInputMethodQueryEvent, QKeyEvent, QKeySequence, QShortcut
from PyQt6.QtWidgets import QApplication, QLineEdit

from bcigui.paradigms.protocol import KeyProtocol
from bcigui.ui.stage.keys import KeyClock, KeyFilter, WindowsKeyStamps


@pytest.fixture
def field(qtbot):
    widget = QLineEdit()
    qtbot.addWidget(widget)
    with qtbot.waitActive(widget):
        widget.show()
    return widget


@pytest.fixture
def keys(qapp):
    keys = KeyFilter()
    keys.fingers = []
    keys.pressed.connect(lambda press: keys.fingers.append((press.hand, press.finger)))
    keys.start(KeyProtocol().keys)
    yield keys
    keys.stop()


def send(widget, text, repeat=False, scan_code=0, kind=QEvent.Type.KeyPress):
    key, plain = ord(text.upper()), Qt.KeyboardModifier.NoModifier
    event = QKeyEvent(kind, key, plain, scan_code, 0, 0, text, repeat)
    QApplication.sendEvent(widget, event)


def test_the_four_keys_become_presses_and_reach_no_widget_until_stopped(keys, field, qtbot):
    qtbot.keyClicks(field, "axfyj;")
    assert keys.fingers == list(KeyProtocol().keys) and field.text() == "xy"
    keys.stop()
    qtbot.keyClicks(field, "f")
    assert len(keys.fingers) == 4 and field.text() == "xyf"


def test_they_trigger_no_shortcut_unless_control_is_held(keys, field, qtbot):
    field.setReadOnly(True)
    fired = []
    for sequence in ("F", "Ctrl+F"):
        QShortcut(QKeySequence(sequence), field, lambda sequence=sequence: fired.append(sequence))
    qtbot.keyClick(field.windowHandle(), Qt.Key.Key_F)
    qtbot.keyClick(field.windowHandle(), Qt.Key.Key_F, Qt.KeyboardModifier.ControlModifier)
    assert fired == ["Ctrl+F"] and keys.fingers == [("left", "index")]


def test_auto_repeat_is_swallowed(keys, field):
    send(field, "f")
    send(field, "f", repeat=True)
    assert len(keys.fingers) == 1 and not field.text()


def test_a_repeat_that_qt_does_not_flag_is_swallowed_too(keys, field):
    for kind in (QEvent.Type.KeyPress, QEvent.Type.KeyRelease, QEvent.Type.KeyPress):
        send(field, "f", scan_code=41, kind=kind)  # all with one stamp
    assert len(keys.fingers) == 1


def test_text_fields_compose_nothing_while_the_keys_are_taken(keys, field):
    def composing():
        query = QInputMethodQueryEvent(Qt.InputMethodQuery.ImEnabled)
        QApplication.sendEvent(field, query)
        return query.value(Qt.InputMethodQuery.ImEnabled)

    assert not composing()
    keys.stop()
    assert composing()


@pytest.mark.parametrize("row", ["фаож", "αφξς", "qfjm", "AFJÖ"])
def test_any_script_works_with_and_without_caps_lock(keys, field, row):
    names = ("key_left_little", "key_left_index", "key_right_index", "key_right_little")
    keys.start(KeyProtocol(**dict(zip(names, row, strict=True))).keys)
    for character in row.lower() + row.upper():
        send(field, character)
    assert keys.fingers == 2 * list(KeyProtocol().keys)


def test_default_keys_are_found_by_their_place_on_another_layout(keys, field, monkeypatch):
    monkeypatch.setattr("bcigui.ui.stage.keys._HOME_ROW", {"offscreen": (38, 41, 44, 47)})
    keys.start(KeyProtocol(key_right_index="k").keys)
    send(field, "а", scan_code=41)
    send(field, "о", scan_code=44)
    assert keys.fingers == [("left", "index")]


@pytest.mark.parametrize("origin", [-5000.0, 123456.0, 2**32 / 1000 - 1001.5])
def test_a_key_that_is_handled_late_keeps_the_time_of_its_press(origin):
    clock = KeyClock()
    for pressed, delay in [(1000, 0.001), (1001, 0.25), (1002, 0.04)]:
        stamp = round(1000 * (pressed + origin)) % 2**32
        assert clock.pressed_at(stamp, pressed + delay) == pytest.approx(pressed, abs=0.002)


def test_on_a_shared_clock_even_the_first_key_is_exact():
    assert KeyClock(True).pressed_at(1_000_000, 1000.3) == pytest.approx(1000)
    assert KeyClock(True).pressed_at(0, 1.5) == 1.5


def test_coarse_stamps_never_make_a_key_worse_than_its_handling_or_one_tick():
    tick = 1 / 64
    clock = KeyClock(False, tick)
    for number in range(40):
        pressed, delay = 1000 + 0.503 * number, 0.2 if number > 30 else 0.002
        stamp = round(1000 * (pressed // tick * tick + 77))
        error = clock.pressed_at(stamp, pressed + delay) - pressed
        assert 0 <= error <= min(delay, tick + 0.004) + 1e-9


def test_on_windows_a_key_takes_the_stamp_of_its_message(qapp):
    stamps, message = WindowsKeyStamps(), wintypes.MSG(message=0x100, lParam=0x210001, time=5000)
    address = sip.voidptr(ctypes.addressof(message))
    assert stamps.nativeEventFilter(QByteArray(b"windows_generic_MSG"), address) == (False, 0)
    event = QKeyEvent(QEvent.Type.KeyPress, ord("F"), Qt.KeyboardModifier.NoModifier, 0x21, 0, 0)
    assert [stamps.take(event), stamps.take(event)] == [5000, 0]
