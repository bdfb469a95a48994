import numpy as np
import pytest
from scipy.signal import lfilter

from bcigui.analysis.photodiode import flash_delays

RATE = 500
TIMES = np.arange(30 * RATE) / RATE
RNG = np.random.default_rng(0)
FLASHES = 2 + 1.6 * np.arange(17) + RNG.uniform(0, 0.1, 17)
NOISE = RNG.normal(0, 10, len(TIMES))


def light(delays):
    onsets = (FLASHES + delays)[:, None]
    return 300.0 * ((onsets <= TIMES) & (onsets + 0.75 > TIMES)).sum(axis=0)


SENSORS = {
    "plain": lambda x: x + 40_000,
    "inverted": lambda x: -x,
    "digital": lambda x: (x > 150).astype(float),
    "humming": lambda x: x + 200 * np.sin(100 * np.pi * TIMES),
    "high-passed": lambda x: lfilter([1, -1], [1, -0.99], x),
    "with invalid samples": lambda x: np.where(TIMES < 1, np.nan, x),
}


@pytest.mark.parametrize("sensor", SENSORS)
@pytest.mark.parametrize("delay", [-0.05, 0.035, 0.4])
def test_each_flash_s_delay_is_found_to_the_sample(sensor, delay):
    delays = delay + np.random.default_rng(1).uniform(0, 0.017, len(FLASHES))
    found = flash_delays(SENSORS[sensor](light(delays) + NOISE), TIMES, FLASHES, RATE)
    assert found == pytest.approx(delays, abs=1 / RATE)


@pytest.mark.parametrize(
    "signal",
    [NOISE, 0 * NOISE, np.cumsum(NOISE), TIMES, TIMES % 0.512, light(0.6) + NOISE, NOISE[:50]],
)
def test_no_delay_is_invented(signal):
    assert not len(flash_delays(signal, TIMES[: len(signal)], FLASHES, RATE))
