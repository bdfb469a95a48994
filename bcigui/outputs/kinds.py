"""The kinds of output: key presses, speech, an LSL marker, an OSC message, and a serial line."""

import re
from dataclasses import dataclass
from typing import Any

from bcigui.eeg.events import Marker
from bcigui.errors import BciguiError, listing
from bcigui.outputs.output import Command, Desktop, Output, require_text
from bcigui.settings import check, setting
from bcigui.sources.lsl.liblsl import load_pylsl
from bcigui.sources.lsl.outlets import MarkerOutlet

STOP_KEY = "F12"
# Shift, Ctrl and the like are left out: with the user's own typing they would make shortcuts.
_NAMED_KEYS = (
    *("left", "right", "up", "down", "space", "enter", "tab", "esc", "backspace", "delete"),
    *("home", "end", "page_up", "page_down", *(f"f{number}" for number in range(1, 12))),
)
_LETTERS = {"space": "space", "delete": "backspace"}

_OSC_ADDRESS = re.compile(r"(/[A-Za-z0-9_.-]+)+")
_WRITE_TIMEOUT = 2.0  # s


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


@dataclass(frozen=True)
class SpeechSettings:
    """It uses the system's voice and volume."""


class SpeechOutput(Output):
    """Speaks each command, and each word as it is finished."""

    title, Settings = "Speech", SpeechSettings

    def __init__(self, settings: SpeechSettings, desktop: Desktop) -> None:
        if desktop.voice is None:
            raise BciguiError("Speech works only in the window.")
        self._voice = desktop.voice
        self._voice.say("")

    def send(self, command: Command) -> None:
        if text := command.word if command.kind == "letter" else command.line:
            self._voice.say(text)

    def interrupt(self) -> None:
        self._voice.stop()


@dataclass(frozen=True)
class LslSettings:
    stream: str = setting("bcigui-commands", "Stream", "The name of a stream of string markers.")

    def __post_init__(self) -> None:
        require_text(self.stream, "The stream's name")


class LslOutput(Output):
    title, Settings = "LSL marker", LslSettings

    def __init__(self, settings: LslSettings, desktop: Desktop) -> None:
        self._outlet = MarkerOutlet(settings.stream)

    def send(self, command: Command) -> None:
        self._outlet.push(Marker(load_pylsl().local_clock(), command.line))

    def close(self) -> None:
        self._outlet.close()


@dataclass(frozen=True)
class OscSettings:
    host: str = setting("127.0.0.1", "Computer", "Its name or IP address; 127.0.0.1 is this one.")
    port: int = setting(9000, "Port", "The receiver's UDP port.", limits=(1, 65535))
    address: str = setting("/bcigui/choice", "Address", "The text is the message's one argument.")

    def __post_init__(self) -> None:
        check(self)
        require_text(self.host, "The computer's name")
        if not _OSC_ADDRESS.fullmatch(self.address):
            raise BciguiError(f'"{self.address}" is no OSC address. Write it like /bcigui/choice.')


class OscOutput(Output):
    title, Settings = "OSC message", OscSettings

    def __init__(self, settings: OscSettings, desktop: Desktop) -> None:
        from pythonosc.udp_client import SimpleUDPClient

        self._address = settings.address
        self._client = SimpleUDPClient(settings.host.strip(), settings.port)

    def send(self, command: Command) -> None:
        self._client.send_message(self._address, command.line)

    def close(self) -> None:
        self._client.close()


@dataclass(frozen=True)
class SerialSettings:
    port: str = setting("", "Port", "Such as COM3 or /dev/ttyACM0.")
    baud_rate: int = setting(9600, "Baud rate", "As the device has it.", limits=(50, 4_000_000))

    def __post_init__(self) -> None:
        check(self)


class SerialOutput(Output):
    title, Settings = "Line on a serial port", SerialSettings

    def __init__(self, settings: SerialSettings, desktop: Desktop) -> None:
        from serial import Serial

        if not settings.port.strip():
            raise BciguiError("It has no port yet. Name one, such as COM3 or /dev/ttyACM0.")
        self._port = Serial(settings.port.strip(), settings.baud_rate, write_timeout=_WRITE_TIMEOUT)

    def send(self, command: Command) -> None:
        self._port.write(f"{command.line}\n".encode())

    def close(self) -> None:
        self._port.close()
