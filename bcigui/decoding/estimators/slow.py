"""Transformers for slow potentials. Give them trials with no band-pass and no baseline."""

from typing import Any, Self

from bcigui.decoding.algorithms import slow
from bcigui.decoding.estimators.base import SpatialTransformer, Transformer, check_choice
from bcigui.eeg.arrays import Array
from bcigui.errors import BciguiError

_SHORTEST = 0.15  # s


def _potentials(epochs: Array, sfreq: float, variant: str) -> Array:
    """Return (trials, channels, means)."""
    check_choice("variant", variant, ("premovement", "imagery"))
    n = epochs.shape[2]
    if n < _SHORTEST * sfreq:
        raise BciguiError(
            f"The trials last {n / sfreq:g} s. Slow potentials need {_SHORTEST:g} s or more."
        )
    if variant == "imagery":
        kernel = slow.imagery_kernel(sfreq, n, available=n)
    else:
        kernel = slow.premovement_kernel(sfreq, available=n)
    return epochs[..., -kernel.shape[1] :] @ kernel.T


class LRP(Transformer):
    """Turn unfiltered trials into a few means of each channel's slow potential.

    Parameters
    ----------
    sfreq : float
        The trials' sampling rate, in Hz.
    variant : {"premovement", "imagery"}
        "premovement" takes three means of a trial's last 150 ms (Dornhege et al. 2003), and
        "imagery" five over the whole trial (Krauledat et al. 2004).
    """

    def __init__(self, sfreq: float, variant: str = "premovement") -> None:
        self.sfreq = sfreq
        self.variant = variant

    def transform(self, X: Any) -> Array:
        epochs = self._later_input(X)
        return _potentials(epochs, self.sfreq, self.variant).reshape(len(epochs), -1)


class CSPSCP(SpatialTransformer):
    """Turn unfiltered trials into the `LRP` features of a few spatial filters.

    The filters are those of Dornhege et al. 2003, §V.

    Parameters
    ----------
    sfreq : float
        The trials' sampling rate, in Hz.
    filters_per_class : int
        How many spatial filters each class gets.
    variant : {"premovement", "imagery"}
        "premovement" takes three means of a trial's last 150 ms (Dornhege et al. 2003), and
        "imagery" five over the whole trial (Krauledat et al. 2004).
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
        sfreq: float,
        filters_per_class: int = 2,
        variant: str = "premovement",
        multiclass: str = "one-vs-rest",
        ridge: float = 0.0,
    ) -> None:
        self.sfreq = sfreq
        self.filters_per_class = filters_per_class
        self.variant = variant
        self.multiclass = multiclass
        self.ridge = ridge

    def fit(self, X: Any, y: Any = None) -> Self:
        potentials = _potentials(self._first_input(X), self.sfreq, self.variant)
        self._fit_filters(slow.outer_products(potentials), y)
        return self

    def transform(self, X: Any) -> Array:
        epochs = self._later_input(X)
        potentials = _potentials(self.filters_.T @ epochs, self.sfreq, self.variant)
        return potentials.reshape(len(epochs), -1)
