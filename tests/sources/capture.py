"""Everything that a source has delivered."""

import numpy as np


class Capture:
    def __init__(self, source):
        self.source, self.info = source, source.info
        self.chunks, self.markers, self.ages = [], [], []
        self.notices = list(source.info.notices)
        self.n_samples = 0

    def read(self, timeout=0.0):
        chunk = self.source.read(timeout)
        self.chunks.append(chunk)
        self.markers += chunk.markers
        self.n_samples += len(chunk.times)
        self.notices += self.source.take_notices()
        if len(chunk.times):
            self.ages.append(self.source.now() - chunk.times[-1])

    def until(self, n_samples, patience=60):
        deadline = self.source.now() + patience
        while self.n_samples < n_samples:
            assert self.source.now() < deadline, f"only {self.n_samples} samples came"
            self.read(0.1)
        return self

    @property
    def codes(self):
        return {notice.code for notice in self.notices}

    @property
    def data(self):
        return np.hstack([chunk.data for chunk in self.chunks])

    @property
    def times(self):
        return np.concatenate([chunk.times for chunk in self.chunks])

    def labelled(self, label):
        return [marker for marker in self.markers if marker.label == label]

    def samples_of(self, label):
        times = self.times
        return [int(np.abs(times - marker.time).argmin()) for marker in self.labelled(label)]
