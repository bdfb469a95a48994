"""A serial port that is ours alone, and whose writes end in time."""

import errno
import os
import select
import sys
import time
from dataclasses import dataclass

from bcigui.errors import BciguiError
from bcigui.settings import check, setting


def baud_setting(default: int) -> int:
    return setting(default, "Baud rate", "As the device has it.", limits=(50, 4_000_000))


@dataclass(frozen=True)
class PortSettings:
    port: str = setting("", "Port", "Such as COM3 or /dev/ttyACM0.")
    baud_rate: int = baud_setting(9600)
    startup_time: float = setting(
        2.0,
        "Wait at first",
        "Nothing is sent for this long after the port has opened. An Arduino restarts then, and "
        "would miss it.",
        unit="s",
        limits=(0, 10),
    )

    def __post_init__(self) -> None:
        check(self)

    def shares_port_with(self, other: object) -> bool:
        """Whether both name the same port, also if one does so by a link."""
        if not (isinstance(other, PortSettings) and self.port.strip() and other.port.strip()):
            return False
        return _identity(self.port) == _identity(other.port)


def _identity(port: str) -> str:
    if sys.platform == "win32":
        return port.strip().removeprefix("\\\\.\\").casefold()
    return os.path.realpath(port.strip().replace("\0", ""))


class PortBlocked(BciguiError):
    """The port is still open, but did not pass the bytes on in time."""


class Port:
    """Use it from one thread, and only once the settings' `startup_time` has passed."""

    def __init__(self, settings: PortSettings) -> None:
        from serial import Serial, SerialException

        if not (name := settings.port.strip()):
            raise BciguiError("It has no port yet. Name one, such as COM3 or /dev/ttyACM0.")
        try:
            self._serial = Serial(name, settings.baud_rate, exclusive=True)
        except SerialException as error:
            if error.errno in (errno.EAGAIN, errno.EBUSY):
                raise BciguiError(f"Another program uses {name}. Close it there.") from error
            reason = os.strerror(error.errno) if error.errno else error
            raise BciguiError(f"{name} cannot be opened: {reason}") from error

    def write(self, data: bytes, timeout: float) -> None:
        """Return when `data` has left. After `timeout` seconds, discard the rest and raise."""
        deadline = time.monotonic() + timeout
        is_taken = self._hand_over(data, deadline)
        while is_taken and self._serial.out_waiting and time.monotonic() < deadline:
            time.sleep(0.001)  # pyserial's `flush` could wait for ever
        if not is_taken or self._serial.out_waiting:
            self._serial.reset_output_buffer()
            raise PortBlocked("The port takes no data. Check the device and its cable.")

    def close(self) -> None:
        self._serial.close()

    def _hand_over(self, data: bytes, deadline: float) -> bool:
        if sys.platform == "win32":
            from serial import SerialTimeoutException

            timeout = max(0.01, round(deadline - time.monotonic(), 2))
            if timeout != self._serial.write_timeout:  # each change sets the port up anew
                self._serial.write_timeout = timeout
            try:
                self._serial.write(data)
            except SerialTimeoutException:
                return False
            return True
        # Here pyserial's `write` also reports a timeout for bytes that did leave, if this thread
        # was kept waiting afterwards.
        handle = self._serial.fileno()
        while data:
            try:
                data = data[os.write(handle, data) :]
            except BlockingIOError:
                left = deadline - time.monotonic()
                if left <= 0 or not select.select([], [handle], [], left)[1]:
                    return False
        return True
