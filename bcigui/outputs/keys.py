"""Key presses to whichever program has the keyboard."""

from dataclasses import dataclass
from typing import Any

from bcigui.errors import BciguiError, listing
from bcigui.outputs.output import Command, Desktop, Output
from bcigui.settings import setting

STOP_KEY = "F12"
# Shift, Ctrl and the like are left out: with the user's own typing they would make shortcuts.
_NAMED = (
    *("left", "right", "up", "down", "space", "enter", "tab", "esc", "backspace", "delete"),
    *("home", "end", "page_up", "page_down", *(f"f{number}" for number in range(1, 12))),
)
_LETTERS = {"space": "space", "delete": "backspace"}


@dataclass(frozen=True)
class KeySettings:
    keys: str = setting(
        "left = left\nright = right\nfoot = down",
        "One on each line: option or target = key",
        "A key is one character, or a name such as space, enter or up. An option without a key is "
        "typed as text, a target without one is left out, and letters are typed as they are.",
        multiline=True,
    )

    def __post_init__(self) -> None:
        self.table()

    def table(self) -> dict[str, str]:
        table = {}
        for line in filter(str.strip, self.keys.splitlines()):
            name = line.rstrip()[:-1].rpartition("=")[0]  # the key itself may be =
            name, key = name.strip(), line[len(name) + 1 :].strip()
            if not name or not (key.casefold() in _NAMED or (len(key) == 1 and key.isprintable())):
                raise BciguiError(
                    f'"{line.strip()}" names no key. Write, say, Yes = y, with one character or '
                    f"one of {listing(_NAMED, most=len(_NAMED))}."
                )
            table[name.casefold()] = key if len(key) == 1 else key.casefold()
        return table


class KeyOutput(Output):
    """While it is open, the stop key works in any program, since bcigui is not in front then."""

    title, Settings = "Key press", KeySettings

    def __init__(self, settings: KeySettings, desktop: Desktop) -> None:
        try:
            from pynput import keyboard
        except ImportError as error:  # also where it finds no X display
            raise BciguiError(
                'It needs the extra "keys" (pip install ".[keys]") and, on Linux, X11.'
            ) from error
        self._table, self._desktop, self._named = settings.table(), desktop, keyboard.Key
        self._keyboard = keyboard.Controller()
        self._listener = keyboard.Listener(on_press=self._notice)
        self._listener.start()

    def send(self, command: Command) -> None:
        if self._desktop.has_keyboard:
            raise BciguiError("The keys would reach bcigui itself. Click the other program.")
        for key in self._keys(command):
            pressed = key if len(key) == 1 else self._named[key]
            try:
                self._keyboard.press(pressed)
            finally:
                self._keyboard.release(pressed)

    def close(self) -> None:
        self._listener.stop()

    def _keys(self, command: Command) -> list[str]:
        if command.kind == "letter":
            return [_LETTERS.get(command.text, command.text)]
        if key := self._table.get(command.text.casefold()):
            return [key]
        return list(command.line) if command.kind == "option" else []

    def _notice(self, key: Any) -> None:
        if key == self._named[STOP_KEY.lower()]:
            self._desktop.on_stop_key()
