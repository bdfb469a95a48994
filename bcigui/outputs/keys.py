"""The output that presses keys in another program."""

import os
import sys
import time
from dataclasses import dataclass
from typing import Any

from bcigui.errors import BciguiError, listing
from bcigui.outputs.output import STOP_KEY, Command, Desktop, Output
from bcigui.settings import check, setting

# Shift, Ctrl and the like are left out: with the user's own typing they would make shortcuts.
_NAMED_KEYS = (
    *("left", "right", "up", "down", "space", "enter", "tab", "esc", "backspace", "delete"),
    *("home", "end", "page_up", "page_down", *(f"f{number}" for number in range(1, 12))),
)
_LETTERS = {"space": "space", "delete": "backspace"}


@dataclass(frozen=True)
class KeySettings:
    keys: str = setting(
        "left = left\nright = right\nfoot = down\nhands = up",
        "One on each line: option or target = key",
        "A key is one character, or a name such as space, enter or up. An option without a key is "
        "typed as text, a target without one is left out, and letters are typed as they are.",
        multiline=True,
    )
    hold_time: float = setting(
        100.0,
        "Hold for",
        "How long a key from this list stays down. A game misses a key that is up again before "
        "its next frame.",
        unit="ms",
        limits=(0, 400),
    )

    def __post_init__(self) -> None:
        check(self)
        self.table()

    def table(self) -> dict[str, str]:
        table = {}
        for line in filter(str.strip, self.keys.splitlines()):
            name = line.rstrip()[:-1].rpartition("=")[0]  # the key itself may be =
            name, key = name.strip(), line[len(name) + 1 :].strip()
            if not name or not (
                key.casefold() in _NAMED_KEYS or (len(key) == 1 and key.isprintable())
            ):
                raise BciguiError(
                    f'"{line.strip()}" names no key. Write, say, Yes = y, with one character or '
                    f"one of {listing(_NAMED_KEYS, most=len(_NAMED_KEYS))}."
                )
            table[name.casefold()] = key if len(key) == 1 else key.casefold()
        return table


class KeyOutput(Output):
    """Presses keys in whichever program has the keyboard.

    While it is open, the stop key works in any program, since bcigui is not in front then.
    """

    title, Settings = "Key press", KeySettings

    def __init__(self, settings: KeySettings, desktop: Desktop) -> None:
        self._table, self._desktop = settings.table(), desktop
        self._hold_time = settings.hold_time / 1000
        self._listener = self._characters = None
        if _is_macos():
            # pynput asks for the layout, which ends the program on any thread but the main one.
            # Its listener always asks on its own thread, so there is none.
            self._pynput, self._keyboard = desktop.on_main_thread(_load_pynput)
            _require_permission()
            return
        self._pynput, self._keyboard = _load_pynput()
        if sys.platform != "win32":
            from bcigui.outputs.x11_keys import X11Characters

            self._characters = X11Characters()
        self._listener = self._pynput.Listener(on_press=self._notice)
        self._listener.start()

    @staticmethod
    def caution() -> str:
        if _is_macos():
            return f"On macOS, {STOP_KEY} works only while bcigui is in front."
        if os.environ.get("WAYLAND_DISPLAY") or os.environ.get("XDG_SESSION_TYPE") == "wayland":
            return (
                f"Under Wayland, keys reach only X11 programs, and {STOP_KEY} works only in those "
                "and in bcigui. For any other program, log in with X11."
            )
        return ""

    def send(self, command: Command) -> None:
        if self._desktop.has_keyboard:
            raise BciguiError("The keys would reach bcigui itself. Click the other program.")
        if _is_macos():
            _require_permission()
        if command.kind == "letter":
            self._tap(_LETTERS.get(command.text, command.text))
        elif key := self._table.get(command.text.casefold()):
            self._tap(key, self._hold_time)
        elif command.kind == "option":
            for character in command.line:
                self._tap(character)

    def close(self) -> None:
        if self._characters:
            self._characters.close()
        if self._listener:
            self._listener.stop()

    def _tap(self, key: str, hold_time: float = 0.0) -> None:
        if len(key) == 1 and self._characters:
            self._characters.tap(key, hold_time)
            return
        pressed = key if len(key) == 1 else self._pynput.Key[key]
        try:
            self._keyboard.press(pressed)
            time.sleep(hold_time)
        finally:
            self._keyboard.release(pressed)

    def _notice(self, key: Any) -> None:
        if key == self._pynput.Key[STOP_KEY.lower()]:
            self._desktop.on_stop_key()


def _is_macos() -> bool:
    return sys.platform == "darwin"


def _load_pynput() -> tuple[Any, Any]:
    """Return pynput's module for the keyboard, and a controller."""
    try:
        from pynput import keyboard
    except ImportError as error:  # also where it finds no X display
        raise BciguiError(
            'It needs the extra "keys" (pip install ".[keys]") and, on Linux, X11.'
        ) from error
    return keyboard, keyboard.Controller()


def _require_permission() -> None:
    """Without it, macOS drops the keys and reports nothing."""
    import HIServices  # comes with pynput

    if not HIServices.AXIsProcessTrusted():
        raise BciguiError(
            "macOS does not let bcigui press keys. Allow it under System Settings › Privacy & "
            "Security › Accessibility."
        )
