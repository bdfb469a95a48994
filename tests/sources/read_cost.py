"""What a read costs beside pylsl's own pull: `python -m tests.sources.read_cost`.

Set LSLAPICFG to tests/lsl_loopback.cfg first. The sender is another process.
"""

import itertools
import subprocess
import sys
import time
import uuid

import numpy as np
import pylsl

from bcigui.sources.lsl import open_stream

LOADS = ((32, 250, 10), (128, 1000, 10), (256, 2048, 16))  # channels, Hz, samples a packet
SECONDS = 2


def send(name, n_channels, sfreq, packet):
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "EEG", n_channels, sfreq, "float32", name))
    values = np.random.default_rng(0).normal(0, 10, (packet, n_channels)).astype(np.float32)
    start = pylsl.local_clock()
    for count in itertools.count(1):
        due = start + count * packet / sfreq
        time.sleep(max(0, due - pylsl.local_clock()))
        outlet.push_chunk(values, due)


def measure(read, packet_time):
    """Return the median µs to fetch a packet that is waiting, and the process's share of a core."""
    read(0.1)
    costs, until = [], time.monotonic() + SECONDS
    while time.monotonic() < until:
        time.sleep(packet_time)
        before = time.perf_counter()
        if read(0.0):
            costs.append(time.perf_counter() - before)
    cpu, until = time.process_time(), time.monotonic() + SECONDS
    while time.monotonic() < until:
        read(0.1)
    return f"{1e6 * np.median(costs):.0f} µs, {(time.process_time() - cpu) / SECONDS:.1%} of a core"


def compare(name, packet_time):
    with open_stream(name) as source:
        ours = measure(lambda timeout: len(source.read(timeout).times), packet_time)
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name)[0], 30, as_numpy=True)
    bare = measure(lambda timeout: len(inlet.pull_chunk(timeout, min_samples=1)[1]), packet_time)
    return f"read {ours}; pylsl {bare}"


def main():
    for n_channels, sfreq, packet in LOADS:
        name = f"cost-{uuid.uuid4().hex[:8]}"
        command = [
            sys.executable,
            "-m",
            __spec__.name,
            name,
            *map(str, (n_channels, sfreq, packet)),
        ]
        with subprocess.Popen(command) as sender:
            try:
                print(f"{n_channels} × {sfreq} Hz: {compare(name, packet / sfreq)}")
            finally:
                sender.kill()


if __name__ == "__main__":
    send(sys.argv[1], *map(int, sys.argv[2:])) if sys.argv[1:] else main()
