"""An amplifier for the load benchmark: `python -m benchmarks.load_sender NAME CHANNELS RATE`.

It loops simulated EEG in packets of 10 ms, and its last channel counts the samples.
"""

import sys
import time

import numpy as np
import pylsl

from benchmarks.simulated import calibration, eeg_only


def main(name: str, n_channels: int, sfreq: int) -> None:
    recording = eeg_only(calibration(4, n_channels, sfreq, seed=1))
    samples = np.vstack([recording.data, np.zeros_like(recording.data[:1])]).T.copy()
    info = pylsl.StreamInfo(name, "EEG", n_channels + 1, sfreq, "float32", name)
    info.set_channel_labels([*recording.names, "Counter"])
    info.set_channel_units("microvolts")
    outlet = pylsl.StreamOutlet(info, max_buffered=30)
    start, sent = pylsl.local_clock(), 0
    while True:
        time.sleep(0.01)
        counter = np.arange(sent, int((pylsl.local_clock() - start) * sfreq))
        packet = samples[counter % len(samples)]
        packet[:, -1] = counter
        sent += len(counter)
        outlet.push_chunk(packet, start + (sent - 1) / sfreq)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
