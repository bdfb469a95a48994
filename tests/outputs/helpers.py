"""A pseudo-terminal that stands for a device on a serial port."""

import os
import select
import sys
import threading

import pytest

needs_terminal = pytest.mark.skipif(
    sys.platform == "win32", reason="Windows and Wine have no pseudo-terminals"
)


class Terminal:
    def __init__(self):
        self._far, self.near = os.openpty()
        self.name, self.data = os.ttyname(self.near), b""

    def read(self, count):
        """Wait until `count` bytes have come in all, and return all that have."""
        while len(self.data) < count:
            assert select.select([self._far], [], [], 20)[0], self.data
            self.data += os.read(self._far, 4096)
        return self.data

    def everything(self):
        """Return all that has been written so far. A byte of our own marks the end of it."""
        os.write(self.near, b"~")
        while b"~" not in self.data:
            self.read(len(self.data) + 1)
        self.data = self.data.replace(b"~", b"")
        return self.data

    def block(self, is_blocked):
        import termios

        termios.tcflow(self.near, termios.TCOOFF if is_blocked else termios.TCOON)

    def unplug(self):
        if self._far is not None:
            self._far = os.close(self._far)

    def close(self):
        self.unplug()
        os.close(self.near)


def wait_for(condition):
    """Wait for another thread, without Qt."""
    never = threading.Event()
    assert any(condition() or never.wait(0.001) for _ in range(20_000))
