"""Hardware triggers: one byte for each event of a run, on a serial trigger box."""

import contextlib
import queue
import re
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass

from bcigui.eeg import events
from bcigui.outputs.output import describe_failure
from bcigui.outputs.serial_port import Port, PortSettings, baud_setting
from bcigui.paradigms import codes
from bcigui.settings import setting

_FIRST_NAMED_CLASS, _VOID, _OTHER = 101, 254, 255
_NUMBERED = re.compile(r"S +([1-9][0-9]?)")
# These are known only after their moment, or would hold up a cue for the sake of bookkeeping.
_NOT_SENT = {
    *(codes.LATE_FRAME, codes.NOTE, codes.TUNING, events.GAP),
    *(events.ADAPTED, events.DECODER_SET, events.PLUGIN_HELD, events.BLANKED, events.SWAMPED),
    *(events.ELECTRODE_FAILED, events.ELECTRODE_RECOVERED),
}
_WRITE_TIMEOUT = 0.1  # s
_RETRY = 1.0  # s between tries to open the port
_CLOSING = 1.0  # s to wait for the last triggers


def trigger_byte(label: str, classes: Sequence[str]) -> int | None:
    """Return the byte for an event of a run with these classes; None if it is not sent."""
    if label in _NOT_SENT:
        return None
    if match := _NUMBERED.fullmatch(label):
        return int(match[1])
    if label in classes:
        return min(_FIRST_NAMED_CLASS + classes.index(label), _OTHER)
    return _VOID if label == events.VOID else _OTHER


@dataclass(frozen=True)
class TriggerSettings(PortSettings):
    baud_rate: int = baud_setting(115200)
    pulse_time: float = setting(
        5.0,
        "Pulse",
        "How long a byte stands, and then the 0 after it. Make it at least two samples of the "
        "other recorder.",
        unit="ms",
        limits=(1, 50),
    )


class TriggerBox:
    """Any thread may `put` a byte. Its own thread writes them in turn, each followed by 0."""

    title, Settings = "Hardware triggers", TriggerSettings

    def __init__(self, settings: TriggerSettings) -> None:
        self.n_sent = 0
        self.n_lost = 0
        self.failure = ""
        self.is_ready = False  # the port is open, and the box has had time to start
        self._settings = settings
        self._port: Port | None = None
        self._closed = threading.Event()
        self._bytes: queue.SimpleQueue[int | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="output triggers", daemon=True)
        self._thread.start()

    def put(self, byte: int) -> None:
        """While the port is not ready the byte is lost, since a late one would mislead."""
        if self.is_ready or not (self._settings.startup_time or self.failure):
            self._bytes.put(byte)
        else:
            self.n_lost += 1

    def test(self) -> None:
        self._bytes.put(_OTHER)

    def close(self) -> None:
        self._closed.set()
        self._bytes.put(None)
        self._thread.join(_CLOSING)

    def _run(self) -> None:
        self._open()
        while True:
            try:
                byte = self._bytes.get(timeout=None if self._port else _RETRY)
            except queue.Empty:
                self._open()
                continue
            if byte is None:
                break
            if not self._pulse(byte):
                self.n_lost += 1
        self._shut()

    def _open(self) -> None:
        try:
            self._port = Port(self._settings)
        except Exception as error:  # pyserial and each system have errors of their own
            self.failure = self.failure or describe_failure(self.title, error)
        else:
            startup_time = self._settings.startup_time
            if startup_time and self._closed.wait(startup_time):
                self._shut()
            else:
                self.failure, self.is_ready = "", True

    def _pulse(self, byte: int) -> bool:
        if not self._port:
            return False
        try:
            for value in (byte, 0):  # without the 0, a recorder would miss a repeated byte
                self._port.write(bytes([value]), _WRITE_TIMEOUT)
                time.sleep(self._settings.pulse_time / 1000)
        except Exception as error:
            self.failure = describe_failure(self.title, error)
            self._shut()
            return False
        self.n_sent += 1
        return True

    def _shut(self) -> None:
        port, self._port, self.is_ready = self._port, None, False
        if port:
            with contextlib.suppress(Exception):  # its device may be gone
                port.close()
