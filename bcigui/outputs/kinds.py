"""The small kinds of output: speech, an LSL marker, an OSC message, and a serial line."""

import re
from dataclasses import dataclass

from bcigui.eeg.events import Marker
from bcigui.errors import BciguiError
from bcigui.outputs.output import Command, Desktop, Output, require_text
from bcigui.outputs.serial_port import Port, PortSettings
from bcigui.settings import check, setting
from bcigui.sources.lsl.liblsl import load_pylsl
from bcigui.sources.lsl.outlets import MarkerOutlet

_OSC_ADDRESS = re.compile(r"(/[A-Za-z0-9_.-]+)+")
_WRITE_TIMEOUT = 2.0  # s


@dataclass(frozen=True)
class SpeechSettings:
    """It uses the system's volume, and its voice for the speller's language."""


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


class SerialOutput(Output):
    title, Settings = "Line on a serial port", PortSettings

    def __init__(self, settings: PortSettings, desktop: Desktop) -> None:
        self._port, self.startup_time = Port(settings), settings.startup_time

    def send(self, command: Command) -> None:
        self._port.write(f"{command.line}\n".encode(), _WRITE_TIMEOUT)

    def close(self) -> None:
        self._port.close()
