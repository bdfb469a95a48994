import itertools
from types import SimpleNamespace

import pytest

from bcigui.sources.timing import clock


@pytest.mark.parametrize("tick", [1 / 64, 1e-3, 1e-7])
@pytest.mark.parametrize("start", [100.0001, 100.008, 100.0155])
def test_the_unix_time_is_right_between_the_ticks_of_a_coarse_clock(monkeypatch, tick, start):
    now = itertools.count(start, 1e-5)  # each reading takes 10 µs
    time = SimpleNamespace(perf_counter=lambda: next(now), time=lambda: next(now) // tick * tick)
    monkeypatch.setattr(clock, "time", time)
    assert clock.unix_time() == pytest.approx(start, abs=5e-5)
