"""How well a quantity tells classes apart. Trials come first in every array."""

import numpy as np

from bcigui.eeg.arrays import Array


def correlation(values: Array, is_first: Array) -> Array:
    """Return the point-biserial correlation, positive where the first class has more."""
    labels = is_first - is_first.mean()
    centred = values - values.mean(axis=0)
    size = np.sqrt(np.sum(centred**2, axis=0) * np.sum(labels**2))
    return np.tensordot(labels, centred, 1) / np.maximum(size, 1e-300)


def signed_r2(values: Array, is_first: Array) -> Array:
    """Return the point-biserial correlation times its own magnitude."""
    r = correlation(values, is_first)
    return r * np.abs(r)


def contrasts(labels: Array) -> list[Array]:
    """Return one mask for two classes, or one per class against the rest."""
    classes = np.unique(labels)
    return [labels == k for k in (classes[:1] if len(classes) == 2 else classes)]


def evidence(values: Array, labels: Array) -> Array:
    """Return −n·log(1 − r²) over n trials, for the class that stands out most.

    If the classes do not differ, this is about χ²-distributed with one degree of freedom.
    """
    r2 = np.max([correlation(values, mask) ** 2 for mask in contrasts(labels)], axis=0)
    return -len(labels) * np.log1p(-r2.clip(max=1 - 1e-9))
