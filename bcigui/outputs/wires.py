"""Outputs that carry the text as it is: an LSL marker, an OSC message, a line on a serial port."""

import re
from dataclasses import dataclass

from bcigui.eeg.events import Marker
from bcigui.errors import BciguiError
from bcigui.outputs.output import Command, Desktop, Output, require_text
from bcigui.settings import check, setting
from bcigui.sources.lsl.liblsl import load_pylsl
from bcigui.sources.lsl.outlets import MarkerOutlet

_OSC_ADDRESS = re.compile(r"(/[A-Za-z0-9_.-]+)+")
_WRITE_TIMEOUT = 2.0  # s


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
