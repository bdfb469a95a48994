from pathlib import Path

import numpy as np
import pytest

from bcigui.eeg.events import Marker
from bcigui.storage.readers.file_timing import examine, land
from tests.storage.helpers import codes, gaps

PATH = Path("run.xdf")


def stamped(style, rate, declared, seconds=60):
    """Return timestamps as senders make them."""
    rng, index = np.random.default_rng(1), np.arange(round(seconds * rate))
    true, size = index / rate, round(rate / 2)
    last = (index // size + 1) * size - 1
    arrival = last / rate + rng.exponential(0.005, len(index))[index // size]
    return (
        5000
        + {
            "exact": true,
            "jitter": true + rng.normal(0, 0.003, len(index)),
            "milliseconds": true.round(3),
            "on arrival": arrival,
            "counted back": arrival - (last - index) / declared,
        }[style]
    )


STYLES = ["exact", "jitter", "milliseconds", "on arrival", "counted back"]


@pytest.mark.parametrize("seconds", [4, 60])
@pytest.mark.parametrize("style", STYLES)
def test_bursts_and_jitter_are_no_loss(style, seconds):
    timing = examine(PATH, stamped(style, 512, 512, seconds), 512)
    assert (timing.sfreq, timing.gaps, timing.warnings) == (512, [], [])


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize(("rate", "declared", "used"), [(200, 256, 200), (499.8, 500, 500)])
def test_another_steady_rate_is_no_loss(style, rate, declared, used):
    timing = examine(PATH, stamped(style, rate, declared, 240), declared)
    assert (timing.sfreq, timing.gaps, codes(timing)) == (used, [], ["rate_differs"])


@pytest.mark.parametrize("style", STYLES)
def test_a_loss_is_marked_where_it_happened(style):
    times = np.delete(stamped(style, 500, 500), np.r_[5000:5250, 20000:22000])
    timing = examine(PATH, times, 500)
    assert (timing.sfreq, codes(timing)) == (500, ["lost_samples"])
    assert gaps(timing.gaps) == pytest.approx([5000, 19750], abs=2)
    lost = [event.details["lost_seconds"] for event in timing.gaps]
    assert lost == pytest.approx([0.5, 4], abs=0.03)


def test_scattered_losses_are_not_taken_for_a_slower_rate():
    kept = np.random.default_rng(0).random(15000) > 0.2
    timing = examine(PATH, stamped("exact", 250, 250)[kept], 250)
    assert (timing.sfreq, codes(timing)) == (250, ["lost_samples"])


@pytest.mark.parametrize("style", STYLES[:4])
def test_an_undeclared_rate_is_measured(style):
    assert examine(PATH, stamped(style, 512, 512)).sfreq == 512


def test_markers_keep_to_their_side_of_a_clock_reset():
    times = np.r_[np.arange(2000), np.arange(2000)] / 100
    assert gaps(examine(PATH, times, 100).gaps) == [2000]
    markers = [Marker(time, "1") for time in (3, 15.004, 3, 15.006, 99)]
    assert [event.sample for event in land(markers, times)] == [300, 1500, 2300, 3501, -1]
