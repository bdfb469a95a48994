"""Experiments in which the EEG says nothing about the class, with all that could fake a result."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import match_channels
from bcigui.eeg.events import CLASS_LABELS, Event
from bcigui.eeg.recording import Recording
from bcigui.sources.simulator.subject import SimulatedSubject
from bcigui.sources.timing.clock import ManualClock
from bcigui.storage.opening.reading import read_recording

HANDS, LIMBS = ("left", "right"), ("left", "right", "foot")
N_RUNS = 3

Called = Iterator[tuple[str, bool]]  # a route, and whether it ended in "above chance"

_SIMULATED_RATE = 100.0
_SIMULATED_TRIALS = 20  # in a run
_EDGE = 1.5  # s without a cue, at the start and at the end of a run
_KEPT = ("C3", "Cz", "C4", "CP3", "CP4", "FC3", "FC4", "F7", "F8")  # of the 64, to save time
_DRIFT = 0.25  # standard deviation of a channel's log gain, after a whole experiment


@dataclass(frozen=True)
class Design:
    """How the cues of one experiment are laid out."""

    spacing: float  # s from cue to cue; below 3.5, the usual windows would overlap
    first_share: int = 1  # how many times as common as any other the first class is
    block: int = 1  # trials of one class in a row
    classes: tuple[str, ...] = HANDS


class NoTask:
    """Three runs of one person who does nothing, while each channel's gain drifts.

    The seed chooses the EEG and the design. With a `rest` folder, every other seed takes a minute
    of real EEG from there. The others take the simulated subject `none`.
    """

    def __init__(self, seed: int, rest: Path | None = None) -> None:
        self.rng = rng = np.random.default_rng(seed)
        files = sorted(rest.glob("*.edf")) if rest and seed % 2 else []
        spacing = float(rng.choice([1.0, 1.25] if files else [1.5, 2.5, 4.0]))
        self.design = Design(spacing, int(rng.choice([1, 1, 2])), int(rng.choice([1, 1, 1, 3])))
        seconds = N_RUNS * (2 * _EDGE + _SIMULATED_TRIALS * spacing)
        whole = _real(files[rng.integers(len(files))]) if files else _simulated(seconds, seed)
        parts = np.array_split(whole.data * _drifting_gain(whole.data.shape, rng), N_RUNS, axis=1)
        self._runs = [
            Recording(f"run {number}", part.astype(np.float32), whole.sfreq, whole.channels)
            for number, part in enumerate(parts, 1)
        ]

    def runs(self, **changes: object) -> list[Recording]:
        """Return the runs with new random cues. `changes` are fields of the `Design`."""
        design = replace(self.design, **changes)  # type: ignore[arg-type]
        return [replace(run, events=self._cues(run, design)) for run in self._runs]

    def days(self) -> list[Recording]:
        """Return a run for each day. Each day has its own gains, and its own commonest class."""
        days = []
        for number, run in enumerate(self._runs):
            classes = tuple(self.rng.permutation(HANDS).tolist())
            gains = self.rng.lognormal(0, _DRIFT, (len(run.data), 1)).astype(np.float32)
            events = self._cues(run, replace(self.design, first_share=2, classes=classes))
            started = datetime(2025, 1, 1, tzinfo=UTC) + timedelta(days=number)
            days.append(replace(run, data=run.data * gains, events=events, started=started))
        return days

    def _cues(self, run: Recording, design: Design) -> tuple[Event, ...]:
        times = np.arange(_EDGE, run.n_samples / run.sfreq - _EDGE, design.spacing)
        pattern = design.classes + design.classes[:1] * (design.first_share - 1)
        blocks = self.rng.permutation(np.resize(pattern, -(-len(times) // design.block)))
        names = np.repeat(blocks, design.block)
        return tuple(
            Event(round(time * run.sfreq), CLASS_LABELS[name])
            for time, name in zip(times, names, strict=False)
        )


@functools.cache
def _real(path: Path) -> Recording:
    whole = read_recording(path)
    rows = [row for row in match_channels(_KEPT, whole.names) if row is not None]
    return replace(whole, data=whole.data[rows], channels=tuple(whole.channels[i] for i in rows))


def _simulated(seconds: float, seed: int) -> Recording:
    clock = ManualClock()
    subject = SimulatedSubject("none", 8, _SIMULATED_RATE, seed, clock)
    clock.advance(seconds)
    blocks = []
    while (chunk := subject.read(0)) and chunk.data.size:
        blocks.append(chunk.data)
    return Recording("none", np.hstack(blocks), _SIMULATED_RATE, subject.info.channels)


def _drifting_gain(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Return a random walk of each channel's gain, as of electrodes that dry."""
    return np.exp(np.cumsum(rng.normal(0, _DRIFT / np.sqrt(shape[1]), shape), axis=1))
