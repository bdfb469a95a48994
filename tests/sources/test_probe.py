import numpy as np
import pytest

from bcigui.sources.timing.probe import _without_resets


@pytest.mark.parametrize("outage", [0.0, 0.7])
def test_a_restart_while_connecting_leaves_every_sample_its_own_time(outage):
    times = np.r_[np.arange(500), np.arange(500, 800) + 250 * outage] / 250
    stamps = np.where(times < 2, times, times - times[500])  # its clock starts again
    ages = times + 0.01 - _without_resets(stamps, times + 0.01)
    assert np.ptp(ages) < 1e-6
