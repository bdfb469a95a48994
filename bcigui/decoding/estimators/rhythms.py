"""Transformers for the power of rhythms."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from bcigui.decoding.algorithms import cva
from bcigui.decoding.algorithms.csp import MU_AND_BETA, RIDGE
from bcigui.decoding.algorithms.features import Power, Welch
from bcigui.decoding.algorithms.matrices import covariances
from bcigui.decoding.estimators.base import SpatialTransformer, Transformer, check_choice
from bcigui.eeg.arrays import Array
from bcigui.eeg.filters import Band, StreamFilter, butterworth
from bcigui.eeg.positions import cap_positions
from bcigui.eeg.scalp import common_average, laplacian
from bcigui.errors import BciguiError


def check_band(band: Band, sfreq: float) -> None:
    if not 0 < band[0] < band[1] < sfreq / 2:
        raise BciguiError(
            f"The band {band[0]:g}–{band[1]:g} Hz does not fit a rate of {sfreq:g} Hz. "
            f"Give a rising pair between 0 and {sfreq / 2:g} Hz."
        )


def band_passed(epochs: Array, band: Band, sfreq: float) -> Array:
    check_band(band, sfreq)
    rows = epochs.reshape(-1, epochs.shape[2])
    return StreamFilter(butterworth(band, sfreq))(rows).reshape(epochs.shape)


def named_positions(names: Sequence[str], n_channels: int, estimator: str) -> Array:
    """Return (channels, 3), with NaN for a name that is no electrode's."""
    if len(names) != n_channels:
        raise BciguiError(
            f"{estimator} has {len(names)} names for {n_channels} channels. Give one name for each."
        )
    return np.array([place or (np.nan,) * 3 for place in cap_positions(list(names))])


class BandPass(Transformer):
    """Filter each trial from its first sample, with the decoder's causal Butterworth band-pass.

    Parameters
    ----------
    sfreq : float
        The trials' sampling rate, in Hz.
    band : (float, float)
        The lower and the upper edge, in Hz.
    """

    def __init__(self, sfreq: float, band: Band = (8.0, 30.0)) -> None:
        self.sfreq = sfreq
        self.band = band

    def transform(self, X: Any) -> Array:
        return band_passed(self._later_input(X), self.band, self.sfreq)


class CSP(SpatialTransformer):
    """Turn band-passed trials into the log variances of their common spatial patterns.

    Parameters
    ----------
    filters_per_class : int or None
        None chooses one to three from the training trials.
    multiclass : {"one-vs-rest", "pairwise", "simultaneous"}
        How more than two classes are treated.
    ridge : float
        The share of the mean eigenvalue that is added to the covariances. Above 0, all trials
        also weigh the same. 0 is the textbook algorithm.

    Attributes
    ----------
    filters_, patterns_ : ndarray, shape (channels, filters)
        Each source's weights, and how it projects to the scalp.
    eigenvalues_, filter_classes_ : ndarray, shape (filters,)
        Each filter's eigenvalue, and the class that it was chosen for.
    """

    def __init__(
        self,
        filters_per_class: int | None = None,
        multiclass: str = "one-vs-rest",
        ridge: float = RIDGE,
    ) -> None:
        self.filters_per_class = filters_per_class
        self.multiclass = multiclass
        self.ridge = ridge

    def fit(self, X: Any, y: Any = None) -> Self:
        covs = covariances(self._first_input(X))
        self._fit_filters(covs, y)
        # The same features in any unit: the filters of a regularised fit have no natural scale.
        size = np.sqrt(np.vecdot(self.filters_.T, self.filters_.T @ covs.mean(axis=0)).clip(1e-300))
        self.filters_, self.patterns_ = self.filters_ / size, self.patterns_ * size
        return self

    def transform(self, X: Any) -> Array:
        epochs = self._later_input(X)
        return Power()(self.filters_.T @ epochs)


class FilterBankCSP(Transformer):
    """Turn unfiltered trials into the features of one `CSP` per band, side by side (Eichin §VI).

    Parameters
    ----------
    sfreq : float
        The trials' sampling rate, in Hz.
    bands : sequence of (float, float)
        Each band's edges, in Hz.
    filters_per_class : int or None
        In each band. None chooses one to three from the training trials.

    Attributes
    ----------
    csps_ : list of CSP
        One for each band.
    """

    def __init__(
        self, sfreq: float, bands: Sequence[Band] = MU_AND_BETA, filters_per_class: int | None = 1
    ) -> None:
        self.sfreq = sfreq
        self.bands = bands
        self.filters_per_class = filters_per_class

    def fit(self, X: Any, y: Any = None) -> Self:
        epochs = self._first_input(X)
        self.csps_ = [
            CSP(self.filters_per_class).fit(band_passed(epochs, band, self.sfreq), y)
            for band in self.bands
        ]
        return self

    def transform(self, X: Any) -> Array:
        epochs = self._later_input(X)
        pairs = zip(self.csps_, self.bands, strict=True)
        return np.hstack([csp.transform(band_passed(epochs, b, self.sfreq)) for csp, b in pairs])


class LaplacianPower(Transformer):
    """Turn band-passed trials into the log power of each channel minus its neighbours' mean.

    Parameters
    ----------
    channels : sequence of str
        The 10-05 name of each channel. One without neighbours gets the common average.

    Attributes
    ----------
    filters_ : ndarray, shape (channels, channels)
        Each column holds the weights of one Laplacian channel.
    """

    def __init__(self, channels: Sequence[str]) -> None:
        self.channels = channels

    def fit(self, X: Any, y: Any = None) -> Self:
        epochs = self._first_input(X)
        filters = laplacian(named_positions(self.channels, epochs.shape[1], "LaplacianPower"))
        self.filters_ = filters / (np.sqrt(np.mean((filters.T @ epochs) ** 2)) or 1.0)
        return self

    def transform(self, X: Any) -> Array:
        epochs = self._later_input(X)
        return Power()(self.filters_.T @ epochs)


class CVA(Transformer):
    """Turn unfiltered trials into canonical variates of their band power (Galán et al. 2007).

    There is one variate less than there are classes. Trials × features are analysed as they are.

    Parameters
    ----------
    sfreq : float or None
        The trials' sampling rate, in Hz. Trials × features need none.
    domain : {"frequency", "time"}
        Whether power comes from Welch's spectrum in steps of 2 Hz, or from the band-passed signal.
    band : (float, float) or None
        In Hz. None is 10–14 Hz for "frequency", and 8–16 Hz for "time".
    shrink : bool
        Whether the covariance within the classes is regularised.

    Attributes
    ----------
    vectors_ : ndarray, shape (features, variates)
        The weights of each variate.
    eigenvalues_ : ndarray, shape (variates,)
        The variance between the classes, divided by that within them.
    discriminant_power_ : ndarray, shape (channels,) or (features,)
        Each one's share in separating the classes, in per cent.
    """

    _dimensions = (3, 2)

    def __init__(
        self,
        sfreq: float | None = None,
        domain: str = "frequency",
        band: Band | None = None,
        shrink: bool = True,
    ) -> None:
        self.sfreq = sfreq
        self.domain = domain
        self.band = band
        self.shrink = shrink

    def fit(self, X: Any, y: Any = None) -> Self:
        values = self._first_input(X)
        found = cva.variates(self._estimates(values), self._labels(y, len(values)), self.shrink)
        self.vectors_, self.eigenvalues_ = found.vectors, found.eigenvalues
        self.discriminant_power_ = found.discriminant_power.reshape(values.shape[1], -1).sum(axis=1)
        return self

    def transform(self, X: Any) -> Array:
        return self._estimates(self._later_input(X)).mean(axis=1) @ self.vectors_

    def _estimates(self, values: Array) -> Array:
        if values.ndim == 2:
            return values[:, None]
        check_choice("domain", self.domain, ("frequency", "time"))
        if not self.sfreq:
            raise BciguiError("CVA needs the sampling rate of trials. Give it sfreq.")
        epochs = common_average(values.shape[1]) @ values
        if self.domain == "time":
            filtered = band_passed(epochs, self.band or cva.TIME_BAND, self.sfreq)
            length = min(round(self.sfreq), epochs.shape[2])
            return cva.power_estimates(filtered, length, self.sfreq)
        low, high = self.band or cva.FREQUENCY_BAND
        check_band((low, high), self.sfreq)
        welch = Welch(np.arange(low, high + 1e-9, 2.0), self.sfreq)
        if epochs.shape[2] < welch.length:
            raise BciguiError('CVA on spectra needs trials of 0.5 s or more. Use domain="time".')
        return cva.spectral_estimates(epochs, welch)
