import numpy as np
import pytest

from bcigui.eeg.vendors.counters import PacketCounter, counter_gaps
from bcigui.eeg.vendors.triggers import TriggerDecoder, trigger_events

CUES = [(150, "1"), (300, "2"), (450, "2")]
STATUS = -6815744


def pulses(idle, offset=0, width=5):
    row = np.full(600, idle, np.float32)
    for sample, code in CUES:
        row[sample : sample + width] = offset + int(code)
    return row


def in_chunks(decoder, row, size):
    starts = range(0, len(row), size)
    return [(start + i, x) for start in starts for i, x in decoder.push(row[start : start + size])]


def with_values(row, where, value):
    row[where] = value
    return row


@pytest.mark.parametrize(
    "row",
    [
        pulses(0),
        pulses(0, width=100),
        pulses(0) + 0.01,
        with_values(pulses(0), slice(20, 30), np.nan),
        with_values(pulses(0), slice(0, 3), 7),
        pulses(-1, width=100),
        with_values(pulses(-1, width=1), [0, 155, 305], 0),
        pulses(255),
        pulses(128),
        pulses(65280, 65280),
        pulses(-256, -256),
        pulses(STATUS, STATUS),
        with_values(pulses(STATUS + 65280, STATUS + 65280), slice(200, 220), STATUS + 130816),
    ],
)
def test_idle_levels_and_status_bits_are_no_events_whatever_the_chunks(row):
    assert [(event.sample, event.label) for event in trigger_events(row, 100)] == CUES
    for size in (1, 7):
        assert in_chunks(TriggerDecoder(row[:130], 100), row, size) == CUES


@pytest.mark.parametrize(
    "codes", [[3, 1, 3, 2], [0, -1, 1, 769], [768, 769, 768, 770], [255, 254, 255]]
)
def test_codes_that_are_held_until_the_next_all_count(codes):
    events = trigger_events(np.repeat(codes, 200), 100)
    assert [int(event.label) for event in events] == codes[1:]


def test_a_measured_signal_gives_no_events():
    assert trigger_events(np.random.default_rng(0).normal(0, 9, 600), 100) == []


RAMP = np.arange(1500)


@pytest.mark.parametrize("start", [400, 500])
@pytest.mark.parametrize(
    "counter",
    [RAMP % 256, 2 * RAMP % 256, 1 + 2 * RAMP % 256, RAMP % 128, RAMP + 1, 1 + RAMP // 2 % 100],
)
def test_a_counter_shows_how_many_samples_are_lost(counter, start):
    assert counter_gaps(counter, 250) == []
    row = np.delete(counter, slice(start, start + 20))
    (gap,) = counter_gaps(row, 250)
    assert (gap.sample, gap.details) == (start, {"lost_seconds": 0.08})
    assert in_chunks(PacketCounter(row[:100]), row, 7) == [(start, 20)]


@pytest.mark.parametrize(
    "row",
    [
        np.zeros(500),
        RAMP % 250,
        np.random.default_rng(0).integers(0, 256, 500),
        (2**24 - 200 + RAMP).astype(np.float32),
        np.tile([0, *np.repeat(np.arange(101, 201), 2)], 3),
        with_values(RAMP.astype(float), slice(50, 60), np.nan),
    ],
)
def test_no_loss_is_invented(row):
    assert counter_gaps(row, 250) == []
