import threading

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bcigui.eeg.streaming import RingBuffer


def write_counter(ring, n):
    counter = np.arange(ring.count, ring.count + n, dtype=float)
    ring.write(np.array([counter, -counter]), counter)


@given(st.integers(1, 20), st.lists(st.integers(0, 45), max_size=12), st.integers(0, 30))
def test_keeps_the_last_samples_whatever_the_chunks(capacity, sizes, n):
    ring = RingBuffer(2, capacity)
    for size in sizes:
        write_counter(ring, size)
    expected = list(range(max(0, sum(sizes) - min(n, capacity)), sum(sizes)))
    data, times = ring.latest(n)
    assert data[0].tolist() == times.tolist() == expected
    data, _, count = ring.since(sum(sizes) - n, rows=[1])
    assert (-data[0]).tolist() == expected
    assert count == sum(sizes)


def test_a_reader_never_sees_a_torn_write():
    ring, count = RingBuffer(2, 64), 0
    writer = threading.Thread(target=lambda: [write_counter(ring, 7) for _ in range(2000)])
    writer.start()
    while count < 14000:
        data, times, count = ring.since(count)
        assert data[0].tolist() == times.tolist() == list(range(count - len(times), count))
    writer.join()
