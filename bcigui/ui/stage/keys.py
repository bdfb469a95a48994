"""The subject's four keys, whichever of our windows has the focus."""

import sys
import time
from collections import deque
from collections.abc import Mapping
from ctypes import wintypes
from typing import Any

from PyQt6.QtCore import QAbstractNativeEventFilter, QEvent, QObject, Qt
from PyQt6.QtGui import QGuiApplication, QInputMethodQueryEvent, QKeyEvent

from bcigui.eeg.intent import Finger, Hand, Press
from bcigui.paradigms.protocol import KeyProtocol, fold_key
from bcigui.ui.signal import Parent, Signal

_KEY_EVENTS = (QEvent.Type.KeyPress, QEvent.Type.KeyRelease, QEvent.Type.ShortcutOverride)
_COMPOSING = Qt.InputMethodQuery.ImEnabled
_MODIFIER = Qt.KeyboardModifier
_COMMAND = _MODIFIER.ControlModifier | _MODIFIER.AltModifier | _MODIFIER.MetaModifier
# Where the default keys lie on the board, from left to right, in each platform's own numbers.
_HOME_ROW = {
    "xcb": (38, 41, 44, 47),
    "wayland": (38, 41, 44, 47),
    "windows": (30, 33, 36, 39),
    "cocoa": (0, 3, 38, 41),
}
_WRAP = 2**32 / 1000  # s; X11 and Windows count milliseconds in 32 bits
_SAME_CLOCK = 2.0  # s; stamps that are at most this old come from perf_counter's own clock
_MEMORY = 60.0  # s; two clocks drift apart by no more than a few milliseconds in this time
_WINDOWS_TICK = 1 / 64  # s between two updates of the clock that stamps Windows' messages
_WM_KEYDOWN, _WM_KEYUP = 0x100, 0x101


class KeyClock:
    """Maps the millisecond stamps of key events onto `time.perf_counter`.

    An event is handled after it happens, so the least of (handled − stamp) over the recent events
    is the best estimate of the offset between the two clocks.

    On Windows a stamp is rounded down to a `tick`. A key that is handled within one tick is
    therefore timed by its handling, which is more precise.
    """

    def __init__(self, may_share_clock: bool = True, tick: float = 0.0) -> None:
        self._may_share_clock, self._tick = may_share_clock, tick
        self._recent: deque[tuple[float, float]] = deque(maxlen=200)  # (handled, offset)

    def pressed_at(self, stamp: int, handled: float) -> float:
        if not stamp:  # made by a program
            return handled
        offset = (handled - stamp / 1000) % _WRAP
        if self._may_share_clock and offset < _SAME_CLOCK:
            return handled - offset
        self._recent.append((handled, offset))
        waited = max(
            offset - earlier
            for when, earlier in self._recent
            if handled - when <= _MEMORY and offset - earlier < _MEMORY  # else a clock has jumped
        )
        return handled - max(0.0, waited - self._tick)


class WindowsKeyStamps(QAbstractNativeEventFilter):
    """Notes when Windows queued each key. Qt's own stamp there only says when Qt fetched it."""

    def __init__(self) -> None:
        super().__init__()
        self._stamps: dict[tuple[int, bool], int] = {}  # (scan code, is down) → milliseconds

    def nativeEventFilter(self, kind: Any, message: Any) -> tuple[bool, Any]:
        if bytes(kind) == b"windows_generic_MSG":
            native = wintypes.MSG.from_address(int(message))
            if native.message in (_WM_KEYDOWN, _WM_KEYUP):
                scan_code = native.lParam >> 16 & 0xFF
                self._stamps[scan_code, native.message == _WM_KEYDOWN] = native.time
        return False, 0

    def take(self, event: QKeyEvent) -> int:
        """Return the stamp of the message behind `event`, or 0 if none was seen."""
        is_down = event.type() == QEvent.Type.KeyPress
        return self._stamps.pop((event.nativeScanCode() & 0xFF, is_down), 0)


class KeyFilter(QObject):
    """Between `start` and `stop`, takes the four keys from the widgets and emits `pressed`."""

    pressed = Signal(Press)  # its time is on time.perf_counter

    def __init__(self, parent: Parent = None) -> None:
        super().__init__(parent)
        self._windows = WindowsKeyStamps() if sys.platform == "win32" else None
        self._clock = KeyClock(False, _WINDOWS_TICK) if self._windows else KeyClock()
        self._released = (0, 0)  # scan code and stamp of the latest key that came up
        self._by_character: dict[str, tuple[Hand, Finger]] = {}
        self._by_place: dict[int, tuple[Hand, Finger]] = {}

    def start(self, keys: Mapping[tuple[Hand, Finger], str]) -> None:
        """Listen for `keys`, which are a `KeyProtocol`'s.

        A key that is left at its default is also found by its place in the home row, so that the
        defaults work on layouts that have other characters there.
        """
        self._by_character = {fold_key(key): finger for finger, key in keys.items()}
        places = _HOME_ROW.get(QGuiApplication.platformName(), ())
        self._by_place = {
            place: finger
            for place, (finger, default) in zip(places, KeyProtocol().keys.items(), strict=False)
            if fold_key(keys[finger]) == default
        }
        _application().installEventFilter(self)
        if self._windows:
            _application().installNativeEventFilter(self._windows)
        _ask_about_composing()

    def stop(self) -> None:
        _application().removeEventFilter(self)
        if self._windows:
            _application().removeNativeEventFilter(self._windows)
        _ask_about_composing()

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if isinstance(event, QInputMethodQueryEvent) and event.queries() == _COMPOSING:
            # A text field's input method would take dead keys, and more, before they get here.
            event.setValue(_COMPOSING, False)
            return True
        if not isinstance(event, QKeyEvent) or event.type() not in _KEY_EVENTS:
            return False
        finger = self._finger(event)
        if finger is None:
            return False
        event.accept()  # for a ShortcutOverride this keeps the key from the shortcuts
        if event.type() != QEvent.Type.ShortcutOverride:
            self._take(event, finger)
        return True

    def _take(self, event: QKeyEvent, finger: tuple[Hand, Finger]) -> None:
        code, stamp = event.nativeScanCode(), event.timestamp()
        queued = self._windows.take(event) if self._windows else stamp
        moment = self._clock.pressed_at(queued, time.perf_counter())
        if event.type() == QEvent.Type.KeyRelease:
            self._released = (code, stamp)
            return
        # X11 repeats a key as a release and a press with one stamp, and Qt flags only some of them.
        repeated = code and self._released in ((code, stamp), (code, stamp - 1))
        if not repeated and not event.isAutoRepeat():
            self.pressed.emit(Press(moment, *finger))

    def _finger(self, event: QKeyEvent) -> tuple[Hand, Finger] | None:
        if event.modifiers() & _COMMAND:  # the experimenter's shortcuts
            return None
        on_key = chr(event.key()) if 0 < event.key() <= sys.maxunicode else ""
        for character in (event.text(), on_key):
            if fold_key(character) in self._by_character:
                return self._by_character[fold_key(character)]
        if not event.key():
            return None
        on_mac = QGuiApplication.platformName() == "cocoa"  # which has no scan codes
        return self._by_place.get(event.nativeVirtualKey() if on_mac else event.nativeScanCode())


def _application() -> Any:
    app: QObject | None = QGuiApplication.instance()
    assert app is not None
    return app


def _ask_about_composing() -> None:
    input_method = QGuiApplication.inputMethod()
    assert input_method is not None
    input_method.update(_COMPOSING)
