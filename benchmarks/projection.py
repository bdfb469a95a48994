"""Prints the speed-up of Dornhege's Table II: `python -m benchmarks.projection`.

A segment of 1.28 s at 100 Hz is classified in three ways that give the same score: by filtering
every channel, by projecting on the spatial filters first, and by bcigui's folded kernel.
"""

from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

from bcigui.decoding.algorithms import slow
from bcigui.decoding.algorithms.features import Kernel
from bcigui.eeg.arrays import Array
from benchmarks.common import print_table, require_same, timed

_SFREQ, _SEGMENTS, _ROUNDS = 100.0, 500, 15


def main() -> None:
    rows = []
    for n_channels in (27, 52, 120):
        for n_filters in (2, 4):
            every, projected, folded = _times(n_channels, n_filters)
            ratios = (f"{np.median(every / each):.1f}×" for each in (projected, folded))
            rows.append(
                [str(n_channels), str(n_filters), f"{1e6 * np.median(every):.0f} µs", *ratios]
            )
    print_table(("channels", "filters", "filtering all", "projecting first", "folded"), rows)


def _ways(n_channels: int, n_filters: int) -> list[Callable[[Array], float]]:
    """Return the three ways from a segment to its score. The weights do not affect the time."""
    rng = np.random.default_rng(0)
    filters, weights = rng.normal(size=(n_channels, n_filters)), rng.normal(size=(n_filters, 3))
    by_channel = filters @ weights
    spatial, kernel = slow.fold(by_channel[None], slow.premovement_kernel(_SFREQ))
    feature = Kernel(kernel)
    return [
        lambda segment: float(np.vdot(by_channel, slow.fft_chain(segment, _SFREQ))),
        lambda segment: float(np.vdot(weights, slow.fft_chain(filters.T @ segment, _SFREQ))),
        lambda segment: float(feature(spatial.T @ segment)[0]),
    ]


def _times(n_channels: int, n_filters: int) -> Array:
    """Return the CPU time of one segment, (ways, rounds). The ways take turns."""
    segment = np.random.default_rng(1).normal(size=(n_channels, round(slow.FFT_SECONDS * _SFREQ)))
    all_ways, segments = _ways(n_channels, n_filters), [segment] * _SEGMENTS
    scores = [way(segment) for way in all_ways]
    require_same("A segment's score", np.allclose(scores, scores[0]), str(scores))
    with threadpool_limits(1):
        rounds = [
            [timed(lambda way=way: list(map(way, segments)))[1] for way in all_ways]
            for _ in range(_ROUNDS)
        ]
    return np.transpose(rounds) / _SEGMENTS


if __name__ == "__main__":
    main()
