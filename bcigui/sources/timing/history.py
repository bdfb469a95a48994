"""The last seconds of a stream's timestamps, judged again and again as `eeg.timing` does a file."""

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.timing.bursts import Stamping, date_back, judge_stamping, latest_times
from bcigui.eeg.timing.loss import find_losses, floor_behind
from bcigui.eeg.timing.rate import LONG_STEP, are_exact, measure_rate

_KEPT = 10.0  # s
_JUDGE_EVERY = 3.0  # s
_SEARCH_EVERY = 0.25  # s
_FLOOR_MEMORY = 3.0  # s; a loss too small to be found misdates the samples for so long
_EXACT_PATIENCE = 0.125  # s


class StampHistory:
    """Follows the rate and the bursts, dates the newest samples, and finds the lost ones.

    Telling a loss from a delay takes a moment, so it is reported about `patience` seconds late.
    """

    def __init__(self, rate: float, stamping: Stamping | None = None, burst: float = 0.0) -> None:
        """`burst` is the time between two deliveries."""
        self.rate, self.stamping = rate, stamping or Stamping()
        self._first_rate, self._burst = rate, burst
        self.clear()

    @property
    def patience(self) -> float:
        return max(1.0, 2.5 * self._burst, 2.5 * self.stamping.interval)

    def clear(self) -> None:
        """Start again after a break."""
        self._pieces = [np.empty(0)]
        self.count = 0  # of the samples since then
        self._judged_at = self._searched_at = self._settled = 0  # values of `count`
        self._lost: dict[int, float] = {}  # the sample after each loss → seconds

    def add(self, stamps: Array) -> None:
        self._pieces.append(stamps)
        self.count += len(stamps)

    def judge_if_due(self) -> bool:
        """Measure rate and bursts again if a few seconds have passed, and say whether they had."""
        if self.count - self._judged_at < _JUDGE_EVERY * self.rate:
            return False
        self._judged_at, steps = self.count, self._steps()
        self.rate = measure_rate(steps, self._first_rate)
        self.stamping = judge_stamping(np.append(0, np.cumsum(steps)), self.rate)
        return True

    def newest_times(self, n: int) -> Array:
        """Return when the last `n` samples were taken, on the clock of their stamps."""
        if not self.stamping.when_sent:
            return self._pieces[-1] if len(self._pieces[-1]) == n else self._stamps()[-n:]
        recent = round(_FLOOR_MEMORY * self.rate)
        unbroken = self.count - max(self._lost, default=0)
        stamps = self._stamps()[-max(n, min(n + recent + round(self.rate), unbroken)) :]
        # The burst that would date the newest samples has not ended, so those before it must do.
        ramp = np.arange(len(stamps)) / self.rate
        floor = floor_behind(latest_times(stamps, self.rate, self.stamping) - ramp, recent)
        return np.minimum(date_back(stamps, self.rate, self.stamping), floor + ramp)[-n:]

    def take_losses(self, final: bool = False) -> dict[int, float]:
        """Return the losses that have become certain: `count` before each → seconds lost."""
        if not final and self.count - self._searched_at < _SEARCH_EVERY * self.rate:
            return {}
        self._searched_at, steps = self.count, self._steps()
        first = self.count - len(steps)  # the sample after the first step
        if not (steps[max(0, self._settled - first) :] * self.rate > LONG_STEP).any():
            self._settled = self.count
            return {}
        wait = 0.0 if final else _EXACT_PATIENCE if are_exact(steps) else self.patience
        stop = self.count - round(wait * self.rate)
        found = find_losses(steps, self.rate, self.patience) if len(steps) > 8 else {}
        new = {first + i: lost for i, lost in found.items() if self._settled <= first + i < stop}
        self._settled = max(self._settled, stop)
        self._lost = {sample: s for sample, s in (self._lost | new).items() if sample >= first}
        return new

    def _stamps(self) -> Array:
        newest = len(self._pieces[-1])
        kept = max(newest, round(max(_KEPT, 4 * self.patience) * self.rate))
        self._pieces = [np.concatenate(self._pieces)[-kept:]]
        return self._pieces[0]

    def _steps(self) -> Array:
        """Return the steps between the stamps, less the losses that are known."""
        steps = np.diff(self._stamps())
        for sample, lost in self._lost.items():
            if (index := sample - self.count + len(steps)) >= 0:
                steps[index] -= lost
        return steps
