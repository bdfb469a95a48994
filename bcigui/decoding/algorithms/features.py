"""What a model measures on a window of filtered signals: (…, signals, samples) → (…, features)."""

import functools
from dataclasses import dataclass

import numpy as np

from bcigui.decoding.algorithms.matrices import covariances
from bcigui.decoding.algorithms.riemann import tangent_vectors
from bcigui.eeg import spectra
from bcigui.eeg.arrays import Array

FLOOR = 1e-12  # µV²; keeps the logarithm finite on a dead signal


def log_power(power: Array) -> Array:
    return np.log(power + FLOOR)


@dataclass(frozen=True, eq=False)
class Power:
    """The mean square of each signal, or its logarithm."""

    log: bool = True

    def __call__(self, signals: Array) -> Array:
        power = np.vecdot(signals, signals) / signals.shape[-1]
        return log_power(power) if self.log else power


@dataclass(frozen=True, eq=False)
class Tangent:
    """The covariance as a vector in the Riemannian tangent space.

    `whitener` maps the space's reference point, the mean covariance, to the identity.
    """

    whitener: Array
    ridge: float  # µV², added to the diagonal

    def __call__(self, signals: Array) -> Array:
        covs = covariances(signals) + self.ridge * np.eye(len(self.whitener))
        return tangent_vectors(covs, self.whitener)


@dataclass(frozen=True, eq=False)
class Welch:
    """Each signal's power density at `freqs`, from Hann windows of 500 ms every 125 ms."""

    freqs: Array
    sfreq: float

    @property
    def length(self) -> int:
        return round(self.sfreq / 2)

    @property
    def hop(self) -> int:
        """Half the step between Hann windows: the 62.5 ms between Galán's estimates."""
        return round(self.sfreq / 16)

    @functools.cached_property
    def _basis(self) -> Array:
        return spectra.fourier_basis(self.length, self.sfreq, self.freqs)

    def segments(self, signals: Array, step: int) -> Array:
        """Return (…, signals, segments, freqs), the last segment ending at the last sample."""
        latest = signals[..., (signals.shape[-1] - self.length) % step :]
        return spectra.densities(spectra.segments(latest, self.length, step), self._basis)

    def __call__(self, signals: Array) -> Array:
        density = self.segments(signals, 2 * self.hop).mean(axis=-2)
        return density.reshape(*signals.shape[:-2], -1)


@dataclass(frozen=True, eq=False)
class Kernel:
    """Weighted sums of the window's samples: all linear steps of a slow-potential method in one."""

    kernel: Array  # (features, signals, samples)

    @functools.cached_property
    def _flat(self) -> Array:
        return self.kernel.reshape(len(self.kernel), -1).T

    def __call__(self, signals: Array) -> Array:
        return signals.reshape(*signals.shape[:-2], -1).dot(self._flat)


@dataclass(frozen=True, eq=False)
class Samples:
    """The window itself, for a lab's own classifier."""

    def __call__(self, signals: Array) -> Array:
        return signals.copy()


Feature = Power | Tangent | Welch | Kernel | Samples
