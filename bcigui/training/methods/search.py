"""Finds the channels, the band and the window, from training trials alone.

With few trials a search mostly fits noise, so each keeps the usual setting unless its own result
explains the labels better by more than trying so many candidates could by chance.
"""

from dataclasses import dataclass

import numpy as np

from bcigui.analysis.measures import (
    contrasts,
    decibels,
    envelope,
    evidence,
    signed_r2,
    smoothed,
    spectra,
)
from bcigui.decoding.algorithms.csp import fit_csp
from bcigui.decoding.algorithms.features import log_power
from bcigui.decoding.algorithms.lda import fit_lda, interleaved_folds
from bcigui.decoding.algorithms.matrices import powers
from bcigui.eeg.arrays import Array
from bcigui.eeg.filters import Band
from bcigui.eeg.scalp import laplacian, motor_channels
from bcigui.paradigms.catalogue import calibration_of
from bcigui.training.data.trials import Trials, Window
from bcigui.training.settings import TrainingSettings

USUAL_BAND = (8.0, 30.0)
BEFORE_KEY_BAND = (10.0, 33.0)  # Wang et al. 2004

_FREQS = np.arange(5.0, 36.0)
# Hz. No band is sought above the first. Muscle fades towards low frequencies, and is weak below
# the second.
_HIGHEST, BELOW_MUSCLE = 26.0, 20.0
_LEAST_WIDTH = 4.0  # Hz
_LEAST_LENGTH = 1.0  # s
_ENVELOPE_RATE = 20  # Hz; enough for a curve that is smoothed over 200 ms
_MARGIN = 12.0  # of `evidence`, summed over three channels
_CUE_MARGIN = 4.0  # less, since nothing says that the usual window holds the task at all
_MOST_SHIFTS = 12
_GRID = 4  # window edges fall on quarter seconds, so that folds can share their covariances


@dataclass(frozen=True, eq=False)
class Choice:
    """Where, at which frequencies and when the rhythms are measured."""

    picks: Array
    band: Band
    window: Window


def usual_choice(trials: Trials, settings: TrainingSettings) -> Choice:
    """Return the settings that the user gave, and the paradigm's usual ones for the rest."""
    motor = settings.use_channels == "motor" or (
        settings.use_channels == "auto" and calibration_of(trials.paradigm).of_limbs
    )
    picks = trials.eeg[motor_channels(trials.positions(trials.eeg))] if motor else trials.eeg
    band = settings.whole_band or (BEFORE_KEY_BAND if trials.before_key else USUAL_BAND)
    return Choice(picks, band, trials.window)


def choose(trials: Trials, among: Array, settings: TrainingSettings) -> Choice:
    """Run the searches that `settings` allow on the trials `among`."""
    usual = usual_choice(trials, settings)
    search = _Search(trials, among)
    picks, band, window = usual.picks, usual.band, usual.window
    find_band = settings.band_search and not settings.band
    if trials.before_key:  # the usual quarter of a second holds no spectrum to search
        is_long = trials.extent[1] - trials.extent[0] >= _LEAST_LENGTH
        if not (settings.search_around_key and is_long) or settings.window:
            return usual
        band = search.band(picks, band, trials.extent) if find_band else band
        return Choice(picks, band, search.sliding(picks, band, window))
    if trials.cue_unknown and settings.window_search != "off":
        window = search.task_window(picks, band, window)
    if settings.use_channels == "auto" and search.better_elsewhere(picks, band, window):
        picks = trials.eeg
    if find_band:
        band = search.band(picks, band, window)
    if not settings.window and settings.window_search != "off":
        find = search.envelope_window if settings.window_search == "envelope" else search.sliding
        window = find(picks, band, window)
        if find_band and window != usual.window:
            band = search.band(picks, usual.band, window)
    return Choice(picks, band, window)


def laplacian_filters(trials: Trials) -> Array:
    """Return a Laplacian filter for each EEG channel, as (channels, EEG channels)."""
    return trials.remember(
        "laplacian", lambda: trials.embed(laplacian(trials.positions(trials.eeg)), trials.eeg)
    )


def laplacian_spectra(trials: Trials, window: Window, freqs: Array = _FREQS) -> Array:
    """Return (trials, EEG channels, freqs) in µV²/Hz. `freqs` are consecutive whole numbers."""
    measured = np.arange(min(freqs[0], 4.0), max(freqs[-1], 40.0) + 1)  # the figures need 4–40 Hz
    power = trials.remember(
        ("spectra", window, measured.tobytes()),
        lambda: trials.measure(
            lambda cut: spectra(cut, trials.sfreq, measured),
            laplacian_filters(trials),
            trials.span(window),
        ),
    )
    first = round(freqs[0] - measured[0])
    return power[..., first : first + len(freqs)]


def best_rows(trials: Trials, picks: Array, strength: Array, by_side: bool) -> list[int]:
    """Return the strongest of `picks` on the left, in the middle and on the right, as EEG rows."""
    rows = np.flatnonzero(np.isin(trials.eeg, picks))
    rows = rows[np.argsort(-strength[rows])]
    if not by_side:
        return [int(row) for row in rows[:3]]
    x = np.nan_to_num(trials.positions(trials.eeg)[rows, 0])
    sides = np.sign(x) * (np.abs(x) > 0.2)
    return [int(row) for row in rows[np.unique(sides, return_index=True)[1]]]


def grow(score: Array, start: int, floor: float) -> tuple[int, int]:
    """Return the first and last index of the stretch around `start` that stays above `floor`."""
    low = high = start
    while low > 0 and score[low - 1] >= floor:
        low -= 1
    while high < len(score) - 1 and score[high + 1] >= floor:
        high += 1
    return low, high


def grow_to_share(score: Array, share: float, least: int) -> tuple[int, int]:
    """Return the stretch around the peak that holds `share` of the positive score."""
    total = np.r_[0, np.cumsum(score.clip(0))]
    low, high = int(score.argmax()), int(score.argmax()) + 1
    while high - low < len(score) and (
        total[high] - total[low] < share * total[-1] or high - low < least
    ):
        if high == len(score) or (low > 0 and score[low - 1] > score[high]):
            low -= 1
        else:
            high += 1
    return low, high


class _Search:
    """The searches on one set of training trials. Each returns `usual` unless it finds better."""

    def __init__(self, trials: Trials, among: Array) -> None:
        self.trials, self.among, self.labels = trials, among, trials.labels[among]
        self._envelope_step = max(1, round(trials.sfreq / _ENVELOPE_RATE))
        self._strengths: dict[tuple[Band, Window], Array] = {}

    def better_elsewhere(self, picks: Array, band: Band, window: Window) -> bool:
        inside = np.isin(self.trials.eeg, picks)
        if inside.all():
            return False
        strength = self._strength(band, window)
        return bool(strength[~inside].max() > strength[inside].max() + _MARGIN)

    def band(self, picks: Array, usual: Band, window: Window) -> Band:
        rows = self._best_rows(picks, usual, window)
        power = laplacian_spectra(self.trials, window)[:, rows][self.among]
        found = self._band_below(power, _FREQS[-1])
        if found[1] > USUAL_BAND[1]:  # no rhythm reaches so high, so its lower flank is suspect too
            found = self._band_below(power, BELOW_MUSCLE)
        elif sum(found) / 2 > _HIGHEST:
            found = self._band_below(power, _HIGHEST)
        gain = self._gain(_band_level(power, found), _band_level(power, usual))
        return found if gain > _MARGIN and found[1] < self.trials.sfreq / 2 else usual

    def _band_below(self, power: Array, top: float) -> Band:
        """Return the band around the frequency up to `top` at which the classes differ most."""
        score = self._aligned_r2(decibels(power[..., top >= _FREQS]), width=3)
        low, high = _FREQS[list(grow(score, int(score.argmax()), score.max() / 3))] + [-0.5, 0.5]
        widen = max(0.0, _LEAST_WIDTH - (high - low)) / 2
        return float(np.floor(low - widen)), float(np.ceil(high + widen))

    def task_window(self, picks: Array, band: Band, usual: Window) -> Window:
        """Move the usual window along trials in which the task may begin at any time."""
        room = self.trials.extent[1] - usual[1]
        step = max(0.5, np.ceil(room / _MOST_SHIFTS * _GRID) / _GRID)
        shifts = np.arange(0, room + 1e-6, step).tolist()
        windows = [(usual[0] + shift, usual[1] + shift) for shift in shifts]
        inside = np.isin(self.trials.eeg, picks)
        merits = [np.sort(self._strength(band, each)[inside])[-3:].sum() for each in windows]
        return windows[np.argmax(merits)] if max(merits) > merits[0] + _CUE_MARGIN else usual

    def envelope_window(self, picks: Array, band: Band, usual: Window) -> Window:
        trials, extent = self.trials, self.trials.extent
        rows = self._best_rows(picks, band, usual)
        times = trials.times((max(0.0, extent[0]), extent[1]))[:: self._envelope_step]
        least = round(_LEAST_LENGTH * trials.sfreq / self._envelope_step)
        if len(times) <= least:
            return usual
        curves = np.stack([self._envelope(row, band) for row in rows], 1)[self.among]
        low, high = grow_to_share(self._aligned_r2(curves), 0.8, least)
        start, stop = (round(float(times[i]) * _GRID) / _GRID for i in (low, high - 1))
        found = (max(start, extent[0]), min(stop, extent[1]))
        levels = [
            log_power(np.mean(curves[..., (times >= a) & (times < b)] ** 2, axis=-1))
            for a, b in (found, usual)
        ]
        return found if self._gain(*levels) > _MARGIN else usual

    def sliding(self, picks: Array, band: Band, usual: Window) -> Window:
        """Devlaminck: the window of 1 s in which CSP does best on a fifth of the trials."""
        first, last = self.trials.extent
        shift = usual[0] - self.trials.window[0]  # by which `task_window` has moved it
        starts = [s for s in (np.arange(-1, 2.5, 0.5) + shift).tolist() if first <= s <= last - 1]
        folds = interleaved_folds(self.labels, 5)
        if not starts or not folds:
            return usual
        return max(
            ((s, s + 1) for s in starts), key=lambda w: self._merit(picks, band, w, folds[0])
        )

    def _merit(self, picks: Array, band: Band, window: Window, held: Array) -> tuple[float, float]:
        """Return the accuracy on the `held` trials and, to break ties, the mean margin."""
        labels = np.unique(self.labels, return_inverse=True)[1]
        covs = self.trials.packed_covariances(band, window, picks)[self.among]
        features = log_power(powers(covs, fit_csp(covs, np.where(held, -1, labels), 1).filters))
        scores = fit_lda(features[~held], labels[~held])(features[held])
        own = scores[np.arange(len(scores)), labels[held]]
        return float(np.mean(own == scores.max(axis=1))), float(own.mean())

    def _envelope(self, row: int, band: Band) -> Array:
        """Return one Laplacian channel's envelope from the cue on, as (trials, times)."""
        trials, step = self.trials, self._envelope_step
        span = trials.span(trials.extent)
        return trials.remember(
            ("envelope", row, band),
            lambda: trials.measure(
                lambda cut: envelope(cut[:, 0], trials.sfreq)[:, max(0, -span[0]) :: step].copy(),
                laplacian_filters(trials)[:, [row]],
                span,
                trials.band_pass(band),
            ),
        )

    def _strength(self, band: Band, window: Window) -> Array:
        """Return how well each EEG channel separates the classes, in `band` or its best 4 Hz."""
        if (band, window) not in self._strengths:
            levels = self.trials.remember(
                ("levels", band, window),
                lambda: _levels(laplacian_spectra(self.trials, window), band),
            )
            self._strengths[band, window] = evidence(levels[self.among], self.labels).max(axis=1)
        return self._strengths[band, window]

    def _best_rows(self, picks: Array, band: Band, window: Window) -> list[int]:
        has_sides = not np.isnan(self.trials.positions(picks)[:, 0]).any()
        return best_rows(self.trials, picks, self._strength(band, window), has_sides)

    def _aligned_r2(self, values: Array, width: int = 1) -> Array:
        """Sum signed r² over channels and contrasts, each signed to be positive at the peak."""
        r2 = np.concatenate([signed_r2(values, mask) for mask in contrasts(self.labels)])
        signed = smoothed(r2, width)
        return np.sign(signed[:, np.abs(signed).sum(axis=0).argmax()]) @ signed

    def _gain(self, found: Array, usual: Array) -> float:
        return float(evidence(found, self.labels).sum() - evidence(usual, self.labels).sum())


def _levels(power: Array, band: Band) -> Array:
    narrow = smoothed(power, 4)[..., _FREQS <= _HIGHEST][..., 1::2]
    return np.dstack([_band_level(power, band), log_power(narrow)])


def _band_level(power: Array, band: Band) -> Array:
    inside = np.abs(_FREQS - np.clip(_FREQS, *band))
    return log_power(power[..., inside == inside.min()].sum(axis=-1))
