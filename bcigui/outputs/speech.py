"""Speaking each command, and each word as it is finished."""

from dataclasses import dataclass

from bcigui.errors import BciguiError
from bcigui.outputs.output import Command, Desktop, Output


@dataclass(frozen=True)
class SpeechSettings:
    """It uses the system's voice and volume."""


class SpeechOutput(Output):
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
