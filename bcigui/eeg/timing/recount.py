"""The timestamps of muselsl, which jump too far after a lost packet.

muselsl numbers its samples, and stamps them from a running fit of arrival time against that
number. After n lost packets it advances the number by n + 2 packets. Its stamps then lie 94 ms
ahead, until the fit has pulled them back. The jumps still tell each loss exactly.
"""

import numpy as np

from bcigui.eeg.arrays import Array

_OVERSHOOT = 2  # packets
_UNDISTURBED = 0.005  # by this share at most, the fit's rate is off until a packet is lost
_LONGEST_JUMP = 5.0  # s; a longer one is a reconnection or a reset, and is left as it is


class Recounter:
    """Replaces such timestamps by those of a clock that counts samples, lost ones included."""

    def __init__(self, sfreq: float, packet: int) -> None:
        """`packet` is the number of samples in a packet."""
        self._period, self._packet = 1 / sfreq, packet / sfreq
        self._last: tuple[float, float] | None = None  # a stamp, and what replaced it

    def fits(self, stamps: Array) -> bool:
        """Return whether `stamps` are as smooth as a fit makes them. Those of arrival are not."""
        packets = (np.diff(stamps) - self._period) / self._packet
        rough = (np.abs(packets) > 0.25) & (packets < _OVERSHOOT + 0.5)
        return bool(np.count_nonzero(rough) <= 0.1 * len(stamps) * self._period / self._packet)

    def __call__(self, stamps: Array) -> Array:
        if not len(stamps):
            return stamps
        stamp, time = self._last or (stamps[0] - self._period,) * 2
        jumps = np.diff(stamps, prepend=stamp) - self._period
        packets = np.round(jumps / self._packet)
        # A version without the fault jumps by just the packets that it lost.
        lost = np.where(packets > _OVERSHOOT, packets - _OVERSHOOT, packets.clip(0)) * self._packet
        times = time + np.cumsum(self._period + np.where(abs(jumps) > _LONGEST_JUMP, jumps, lost))
        self._last = stamps[-1], times[-1]
        return times


def recount_file(stamps: Array, sfreq: float, packet: int) -> Array:
    """Return the times of a whole recording, which has no arrivals to go by."""
    recounter = Recounter(sfreq, packet)
    steps = np.diff(stamps)
    jumps = np.flatnonzero(steps > (_OVERSHOOT + 0.5) * packet / sfreq)
    if not len(jumps) or not recounter.fits(stamps) or np.abs(steps).max() > _LONGEST_JUMP:
        return stamps
    times = recounter(stamps)
    # Until its first loss the fit is right. If that came before the file, it is right on average.
    early = (stamps - times)[: jumps[0] + 1]
    undisturbed = abs(np.median(steps[: jumps[0] + 1]) * sfreq - 1) < _UNDISTURBED
    return times + np.median(early if undisturbed else stamps - times)
