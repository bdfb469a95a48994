"""The old home of the features. Models in old pickles look for them here."""

from bcigui.decoding.algorithms.features import Kernel, Power, Tangent, Welch

__all__ = ["Kernel", "Power", "Tangent", "Welch"]
