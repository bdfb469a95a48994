"""Clocks for the sources that make their own time: the simulated subject and a replay."""

import math
import threading
import time
from typing import Protocol

import numpy as np

from bcigui.eeg.arrays import Array

_PACKET = 0.008  # s; like an amplifier, deliver in packets rather than wake for every sample
_LONGEST_TICK = 0.016  # s; of time.time() on Windows before Python 3.13


def unix_time() -> float:
    """Return the Unix time at the moment of the call, even where `time.time` moves in steps.

    Such a clock is right only just after a step, so this watches it for two steps.
    """
    called = time.perf_counter()
    readings: dict[float, float] = {}  # what the clock said → how long after the call it first did
    waited = 0.0
    while len(readings) < 3 and waited < 3 * _LONGEST_TICK:
        reading = time.time()
        waited = time.perf_counter() - called
        readings.setdefault(reading, waited)
    return max(reading - delay for reading, delay in readings.items())


class Clock(Protocol):
    def now(self) -> float:
        """Return the present in seconds."""

    def wait_until(self, moment: float, timeout: float) -> None:
        """Block until `moment` has come, or for `timeout` seconds of real time."""


class RealClock:
    """Real time."""

    def now(self) -> float:
        return time.perf_counter()

    def wait_until(self, moment: float, timeout: float) -> None:
        delay = min(timeout, math.ceil(moment / _PACKET) * _PACKET - self.now())
        if delay > 0:
            time.sleep(delay)


class ManualClock:
    """Stands still until it is advanced, so that an experiment runs as fast as it computes."""

    def __init__(self, start: float = 0.0) -> None:
        self._now = start
        self._advanced = threading.Condition()

    def now(self) -> float:
        return self._now

    def advance(self, seconds: float) -> None:
        with self._advanced:
            self._now += seconds
            self._advanced.notify_all()

    def wait_until(self, moment: float, timeout: float) -> None:
        with self._advanced:
            self._advanced.wait_for(lambda: self._now >= moment, timeout)


class Pacer:
    """Says which samples are due. Sample i is stamped start + i / sfreq, and due a period later."""

    _ROUNDING = 1e-3  # of a sample; a sum of many small steps may fall just short

    def __init__(self, clock: Clock, sfreq: float) -> None:
        self._clock = clock
        self._sfreq = sfreq
        self._start = clock.now()

    def time_of(self, sample: int) -> float:
        return self._start + sample / self._sfreq

    def times(self, first: int, stop: int) -> Array:
        return self._start + np.arange(first, stop) / self._sfreq

    def wait(self, delivered: int, timeout: float) -> int:
        """Return how many samples are due, waiting up to `timeout` for more than `delivered`."""
        if timeout > 0:
            moment = self.time_of(delivered + 1) - self._ROUNDING / 2 / self._sfreq
            self._clock.wait_until(moment, timeout)
        return math.floor((self._clock.now() - self._start) * self._sfreq + self._ROUNDING)
