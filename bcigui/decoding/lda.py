"""The old home of `Linear`. Estimators and models in old pickles look for it here."""

from bcigui.decoding.algorithms.lda import Linear

__all__ = ["Linear"]
