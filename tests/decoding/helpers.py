"""Trials with a planted effect, small enough to check by hand."""

import numpy as np


def mixed_sources(n_classes=2, per_class=20, n_channels=8, n_samples=200, seed=0):
    """Return trials, labels and the mixing matrix. In class k, source k has twice the amplitude."""
    rng = np.random.default_rng(seed)
    labels = np.tile(np.arange(n_classes), per_class)
    sources = rng.standard_normal((len(labels), n_channels, n_samples))
    sources[np.arange(len(labels)), labels] *= 2
    mixing = rng.standard_normal((n_channels, n_channels)) + 2 * np.eye(n_channels)
    return mixing @ sources, labels, mixing


def clouds(n_classes=2, per_class=40, n_features=6, seed=0):
    """Return correlated features and their labels."""
    rng = np.random.default_rng(seed)
    labels = np.tile(np.arange(n_classes), per_class)
    noise = rng.standard_normal((len(labels), n_features)) @ rng.standard_normal((n_features,) * 2)
    return noise + rng.standard_normal((n_classes, n_features))[labels], labels


def cosines(first, second):
    """Return the absolute cosine between each column of `first` and each of `second`."""
    return np.abs(
        (first / np.linalg.norm(first, axis=0)).T @ (second / np.linalg.norm(second, axis=0))
    )
