"""The last release's figures, so that a benchmark can say when one has got worse."""

from collections.abc import Mapping

_VERSION = "0.3.0"
_NOISE = 0.2  # the ratios move by about 15 % from run to run

# A benchmark's row → its time over the peer's, as in that release's docs/performance.md
RATIOS = {
    "10 × 10 validation of CSP + LDA, 280 trials × 118 channels": 1.47 / 1.94,
    "the same with cleaning and searches in every fold": 1.27 / 1.94,
    "auto with its nested validation, same data": 2.75 / 1.94,
    "sample sent → output received, median": 1.58 / 0.95,
    "sample sent → output received, 99th percentile": 5.5 / 5.1,
    "launch → window painted": 0.67 / 0.32,
    "the verdict, once the runs are prepared": 0.26,
    "the same with its figures": 0.92,
    "the verdict of Train again, with another band": 0.27,
    "preparing the last run": 1.1,
    "the verdict, with nothing prepared": 1.7,
    "`bcigui train` with its start-up, on half of the runs as FIF files": 4.8,
}


def print_worse(ratios: Mapping[str, float]) -> None:
    """Name each row whose time over the peer's has risen by more than noise."""
    for work, ratio in ratios.items():
        if (rise := ratio / RATIOS.get(work, ratio) - 1) > _NOISE:
            print(f'Worse than in {_VERSION}: "{work}" takes {100 * rise:.0f} % longer.')
