"""A lab's device on a serial port: its "on" and "off", and the limits on them."""

import contextlib
import math
import re
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from bcigui.errors import BciguiError
from bcigui.outputs.output import describe_failure
from bcigui.outputs.serial_port import Port, PortBlocked, PortSettings
from bcigui.settings import setting

_LATEST = 0.1  # s; an "on" that has not left by then no longer belongs to the attempt
_TOO_LATE = f"It could not leave within {1000 * _LATEST:g} ms."
_LONGEST_ON_THE_LINE = 0.05  # s that the bytes of a command may take
_OFF_TIMEOUT = 0.25  # s for one try
_RETRY = 0.25  # s between tries
_CLOSING = 1.0  # s to wait for the last "off"
_TEST_TIME = 1.0  # s
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t", "\\": "\\"}
_HOW = r"As text, \n is a line feed and \r a carriage return. As bytes, write hex, such as FF 01."

Report = Callable[[bool], object]  # gets True just after "on" has left, and False after "off"


@dataclass(frozen=True)
class DeviceSettings(PortSettings):
    written_as: str = setting("text", "Commands are", _HOW, choices=("text", "bytes"))
    on: str = setting("", "On", f"What switches the device on. Nothing is added to it. {_HOW}")
    off: str = setting("", "Off", f"What switches the device off. Nothing is added to it. {_HOW}")
    longest_on: float = setting(
        3.0, "Longest time on", 'After this, "off" is sent in any case.', unit="s", limits=(0.1, 30)
    )
    least_between: float = setting(
        2.0,
        "Least time between",
        'From an "off" to the next "on". An earlier one is not sent.',
        unit="s",
        limits=(0, 600),
    )
    most_in_run: int = setting(
        60, "Most in a run", 'Any further "on" is not sent.', limits=(1, 1000)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        on, off = self.encoded(self.on), self.encoded(self.off)
        if on and on == off:
            raise BciguiError('On and Off are the same, so an "off" could switch the device on.')
        if 10 * max(len(on), len(off)) / self.baud_rate > _LONGEST_ON_THE_LINE:  # 10 bits a byte
            raise BciguiError(
                f"At {self.baud_rate} baud, a command takes more than "
                f"{1000 * _LONGEST_ON_THE_LINE:g} ms. Shorten it, or raise the baud rate."
            )

    def encoded(self, command: str) -> bytes:
        if self.written_as == "bytes":
            try:
                return bytes.fromhex(re.sub("0[xX]|,", " ", command))
            except ValueError:
                raise BciguiError(
                    f'"{command}" is no list of bytes. Write two hex digits for each, like FF 01.'
                ) from None
        try:
            return re.sub(r"\\(.?)", lambda match: _ESCAPES[match[1]], command).encode()
        except (KeyError, UnicodeError):
            raise BciguiError(
                rf'"{command}" cannot be sent. Only n, r, t or \ may follow a backslash.'
            ) from None


@dataclass
class DeviceUse:
    """What the limits count. It outlasts a `Device`, so that new settings reset no limit."""

    n_on: int = 0  # in this run
    n_missed: int = 0  # in this run
    why_missed: str = ""  # about the latest "on", if that was not sent
    off_at: float = -math.inf  # on `time.monotonic`
    owes_off: bool = False  # an "off" could not be sent

    def begin_run(self) -> None:
        self.n_on, self.n_missed, self.why_missed = 0, 0, ""

    def miss(self, why: str) -> None:
        self.n_missed, self.why_missed = self.n_missed + 1, why


@dataclass(frozen=True, eq=False)
class _Request:
    deadline: float  # for its "on"
    duration: float
    report: Report | None = None  # a test has none


class Device:
    """Any thread may call it. Its own thread writes, and sends "off" even if all others hang."""

    title, Settings = "Device", DeviceSettings

    def __init__(self, settings: DeviceSettings, use: DeviceUse) -> None:
        self.n_sent = 0  # pairs of "on" and "off"
        self.failure = ""
        self._settings, self._use = settings, use
        self._port: Port | None = None
        self._changed = threading.Condition()
        self._request: _Request | None = None  # what is wanted now
        self._is_busy = self._is_closed = False  # busy from before "on" until after "off"
        self._thread = threading.Thread(target=self._run, name="output Device", daemon=True)
        self.is_ready = False  # the port is open, and the device has had time to start
        self._thread.start()

    def switch_on(self, report: Report, seconds: float) -> None:
        """Send "on" now or never. The `DeviceUse` says why, if it is never."""
        with self._changed:
            if why := self._obstacle():
                self._use.miss(why)
            else:
                deadline = time.monotonic() + _LATEST
                self._request = _Request(deadline, min(seconds, self._settings.longest_on), report)
                self._changed.notify_all()

    def test(self) -> None:
        """Switch on briefly, as soon as the port is ready."""
        with self._changed:
            if self._request or self._is_busy or self._is_too_soon:
                raise BciguiError("The least time between two has not passed. Try again later.")
            self._request = _Request(math.inf, min(_TEST_TIME, self._settings.longest_on))
            self._changed.notify_all()

    def interrupt(self) -> None:
        """Send "off" if it is on, and call back an "on" that has not left."""
        with self._changed:
            if self._request and self._request.report and not self._is_busy:
                self._use.miss("The answer was over before it could leave.")
            self._request = None
            self._changed.notify_all()

    def wait_until_off(self) -> None:
        """Interrupt, and wait briefly until the "off" has left and has been reported."""
        self.interrupt()
        with self._changed:
            self._changed.wait_for(lambda: not self._is_busy or self._use.owes_off, _CLOSING)

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self.interrupt()
        self._thread.join(_CLOSING)

    @property
    def _is_too_soon(self) -> bool:
        return time.monotonic() - self._use.off_at < self._settings.least_between

    def _obstacle(self) -> str:
        settings = self._settings
        if not self.is_ready or self._use.owes_off:
            return "The port was not ready."
        if self._use.n_on >= settings.most_in_run:
            return f"The most in a run, {settings.most_in_run}, has been reached."
        if self._request or self._is_busy or self._is_too_soon:
            return f"The least time between two, {settings.least_between:g} s, had not passed."
        return ""

    def _wait(self, until: Callable[[], object], timeout: float | None = None) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._is_closed or until(), timeout)

    def _run(self) -> None:
        try:
            if not all(map(self._settings.encoded, (self._settings.on, self._settings.off))):
                raise BciguiError("It needs both commands. Fill in On and Off.")
            if self._use.owes_off:
                self._send_off(None)
            self._open()
            while not self._is_closed:
                self.is_ready = True
                self._wait(lambda: self._request)
                self._serve()
        except Exception as error:  # pyserial and each system have errors of their own
            self.failure = describe_failure(self.title, error)
        finally:
            self.is_ready = False
            self._shut()

    def _open(self) -> None:
        if not self._port:
            self._port = Port(self._settings)
            self._wait(lambda: False, self._settings.startup_time)

    def _serve(self) -> None:
        with self._changed:
            if not (request := self._request):
                return
            self._is_busy = True
        try:
            if time.monotonic() < request.deadline:
                self._pulse(request)
            else:
                self._use.miss(_TOO_LATE)
        finally:
            with self._changed:
                self._request, self._is_busy = None, False
                self._changed.notify_all()

    def _pulse(self, request: _Request) -> None:
        began, has_left = time.monotonic(), False
        try:
            self._write(self._settings.on, min(_LATEST, request.deadline - began))
            has_left, self.failure = True, ""
            if request.report:
                self._use.n_on, self._use.why_missed = self._use.n_on + 1, ""
                request.report(True)
            left = began + request.duration - time.monotonic()
            self._wait(lambda: self._request is not request, left)
        except Exception as error:
            self.failure = describe_failure(self.title, error)
            if request.report and not has_left:
                self._use.miss(_TOO_LATE)
        finally:  # also a part of "on" may have switched it on
            self._send_off(request.report)
        self.n_sent += has_left and not self._use.owes_off

    def _send_off(self, report: Report | None) -> None:
        """Try until it has left, if need be on a port that is opened anew, or until closing."""
        while True:
            is_last_try = self._is_closed
            try:
                self._open()
                self._write(self._settings.off, _OFF_TIMEOUT)
                break
            except Exception as error:
                if not self._use.owes_off:
                    self.failure = describe_failure(self.title, error)
                with self._changed:
                    self._use.owes_off = True
                    self._changed.notify_all()
            if is_last_try:
                return
            self._wait(lambda: False, _RETRY)
        self._use.off_at, self._use.owes_off = time.monotonic(), False
        if report:
            report(False)

    def _write(self, command: str, timeout: float) -> None:
        assert self._port
        try:
            self._port.write(self._settings.encoded(command), timeout)
        except PortBlocked:
            raise
        except Exception:  # it may have been unplugged
            self._shut()
            raise

    def _shut(self) -> None:
        port, self._port = self._port, None
        if port:
            with contextlib.suppress(Exception):  # its device may be gone
                port.close()
