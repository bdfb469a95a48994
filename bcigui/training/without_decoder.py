"""What the EEG says of a person's skill without any decoder: ERD, distinctiveness and rest.

None of these measures grows as the trials or the seconds get fewer.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bcigui.analysis.across_people import Estimate, mean_of
from bcigui.analysis.measures import binned, decibels, spectra
from bcigui.decoding.algorithms.matrices import mean_eigenvalue
from bcigui.decoding.algorithms.riemann import mean_whitener, tangent_vectors
from bcigui.eeg.arrays import Array
from bcigui.eeg.positions import standard_name, standard_sites
from bcigui.eeg.recording import Recording
from bcigui.eeg.scalp import angles_to, laplacian, nearest, positions_of
from bcigui.errors import BciguiError
from bcigui.paradigms.codes import PAUSE, REST, RUN_ABORTED
from bcigui.training.data.cleaning import clean
from bcigui.training.data.collecting import collect
from bcigui.training.methods.search import USUAL_BAND, laplacian_filters
from bcigui.training.settings import TrainingSettings

WINDOW = (0.5, 2.5)  # s; the same in every session, however quickly its trials end
HAND_AREAS = {"right": "C3", "left": "C4"}
_PER_AREA, _SHUFFLES = 5, 200
_REST_FREQS, _PEAK_FROM = np.arange(2.0, 36.0), 6.0  # Hz
_SEGMENT, _FEWEST_SEGMENTS = 2.0, 10  # s


class RunRhythms(NamedTuple):
    """One run's trials, reduced to what the measures need."""

    labels: Array  # (trials,): the names of their classes
    names: Array  # (channels,)
    positions: Array  # (channels, 3)
    change: Array  # (trials, channels): dB of Laplacian power from the second before the cue
    motor: Array  # the names of up to ten channels over the hand areas
    covs: Array  # (trials, motor, motor)


def measure_run(recording: Recording) -> RunRhythms:
    """Clean a run's cued trials as a training does, and measure them at 8–30 Hz."""
    settings = TrainingSettings(window=WINDOW)
    trials = clean(collect([recording], None, settings), settings).trials
    if trials.before_key or trials.window != WINDOW:
        raise BciguiError(f"It has no cued trials that last for {WINDOW[1]:g} s.")
    second, sections = round(trials.sfreq), trials.band_pass(USUAL_BAND)

    def level(start: float, n_seconds: int) -> Array:
        """Pieces of one length have the same bias in dB, which the difference cancels."""
        first = round(start * trials.sfreq)
        return trials.measure(
            lambda cut: decibels(binned(cut**2, second)).mean(axis=-1),
            laplacian_filters(trials), (first, first + n_seconds * second), sections,
        )  # fmt: skip

    positions, names = trials.positions(trials.eeg), trials.names(trials.eeg)
    sites = (np.array(standard_sites()[site]) for site in HAND_AREAS.values())
    near = [np.argsort(angles_to(positions, site), kind="stable")[:_PER_AREA] for site in sites]
    motor, named = np.unique(near), np.array([*map(standard_name, names)])
    return RunRhythms(
        np.array(trials.classes)[trials.labels],
        named,
        positions,
        (level(WINDOW[0], round(WINDOW[1] - WINDOW[0])) - level(-1.0, 1)).astype(np.float32),
        named[motor],
        trials.covariances(USUAL_BAND, WINDOW, trials.eeg[motor]),
    )


def erd_over_hand_area(runs: Sequence[RunRhythms], hand: str) -> float:
    """Return the mean change in dB opposite that hand, in its trials. Negative is ERD."""
    site, values = np.array(standard_sites()[HAND_AREAS[hand]]), list[float]()
    for run in runs:
        if (row := nearest(run.positions, site)) is not None:
            values += run.change[run.labels == hand, row].tolist()
    return float(np.mean(values)) if values else math.nan


def distinctiveness(runs: Sequence[RunRhythms]) -> tuple[float, float]:
    """Return Lotte and Jeunet's class distinctiveness, and its mean with shuffled labels.

    Distances are those of the tangent space at the trials' Riemannian mean, which makes the
    shuffles quick. Labels are shuffled within each run.
    """
    shared = sorted(set.intersection(*(set(run.motor) for run in runs))) if runs else []
    if not shared:
        return math.nan, math.nan
    picks = ([list(run.motor).index(name) for name in shared] for run in runs)
    covs = np.concatenate(
        [run.covs[:, own][:, :, own] for run, own in zip(runs, picks, strict=True)]
    )
    covs += 1e-6 * mean_eigenvalue(covs.mean(axis=0)) * np.eye(len(shared))
    vectors, rng = tangent_vectors(covs, mean_whitener(covs)), np.random.default_rng(0)

    def of(labels: Sequence[Array]) -> float:
        joined = np.concatenate(labels)
        classes = [vectors[joined == name] for name in np.unique(joined)]
        means = np.array([own.mean(axis=0) for own in classes])
        apart = np.linalg.norm(means - means.mean(axis=0), axis=1).sum()
        spread = sum(np.linalg.norm(own - own.mean(axis=0), axis=1).mean() for own in classes)
        return float(apart / spread) * (2 if len(classes) == 2 else 1)

    shuffled = [of([rng.permutation(run.labels) for run in runs]) for _ in range(_SHUFFLES)]
    return of([run.labels for run in runs]), float(np.mean(shuffled))


def resting_predictor(recording: Recording) -> Estimate:
    """Return by how many dB the rhythms at C3 and C4 rise above 1/f, in rest with open eyes."""
    channels = [
        i for i, each in enumerate(recording.channels)
        if each.type == "eeg" and each.enabled and each.name not in recording.marks.channels
        and all(failure.channel != each.name for failure in recording.run.electrode_failures)
    ]  # fmt: skip
    positions = positions_of(recording.channels)[channels]
    rows = [nearest(positions, np.array(standard_sites()[site])) for site in HAND_AREAS.values()]
    if None in rows or recording.sfreq <= 2 * _REST_FREQS[-1]:
        raise BciguiError("The resting predictor needs working electrodes near C3 and C4.")
    size = round(_SEGMENT * recording.sfreq)
    pieces = [recording.data[channels, at : at + size] for at in _rest_segments(recording, size)]
    pieces = [laplacian(positions)[:, np.array(rows)].T @ each for each in pieces]
    pieces = [each - each.mean(axis=1, keepdims=True) for each in pieces if np.isfinite(each).all()]
    if len(pieces) < _FEWEST_SEGMENTS:
        needed = _SEGMENT * _FEWEST_SEGMENTS
        raise BciguiError(f"The resting predictor needs {needed:g} s of rest with open eyes.")
    return peak_above_noise(decibels(spectra(np.array(pieces), recording.sfreq, _REST_FREQS)))


def peak_above_noise(levels: Array) -> Estimate:
    """Return the mean over channels of the largest excess over 1/f, in (segments, channels, Hz).

    The largest of many noisy values is too large. So every second segment finds the peak and the
    frequencies of the floor, and the other segments are measured there.
    """
    basis, excess = np.vander(np.log10(_REST_FREQS), 2), np.zeros(levels.shape[:2])
    for half, channel in np.ndindex(2, levels.shape[1]):
        known, floor = levels[1 - half :: 2, channel].mean(axis=0), np.ones(len(basis), bool)
        for _ in range(3):
            above = known - basis @ np.linalg.pinv(basis[floor]) @ known[floor]
            floor = above <= np.percentile(above, 60)
        peak = int(np.argmax(np.where(_REST_FREQS >= _PEAK_FROM, above, -np.inf)))
        own = levels[half::2, channel]
        fitted = own[:, floor] @ (basis[peak] @ np.linalg.pinv(basis[floor]))
        excess[half::2, channel] = own[:, peak] - fitted
    return mean_of(excess.mean(axis=1))


def _rest_segments(recording: Recording, size: int) -> list[int]:
    """Return where each undisturbed segment of the rest with open eyes begins."""
    events, rate = recording.events, recording.sfreq
    lost: list[tuple[float, float]] = [
        (e.sample, e.sample + e.duration * rate) for e in events if e.label.startswith("BAD")
    ]
    lost += [(onset * rate, (onset + length) * rate) for onset, length in recording.marks.stretches]
    starts: list[int] = []
    for event in events:
        if event.label == REST and event.details.get("eyes") == "open":
            ends = [
                e.sample
                for e in events
                if e.label in (PAUSE, RUN_ABORTED) and e.sample > event.sample
            ]
            stop = min([round(event.sample + event.duration * rate), recording.n_samples, *ends])
            starts += range(event.sample, stop - size + 1, size)
    return [at for at in starts if not any(a < at + size and at <= b for a, b in lost)]
