"""The papers' algorithms as scikit-learn estimators; part of the public API."""

from bcigui.decoding.estimators import *  # noqa: F403
from bcigui.decoding.estimators import __all__ as __all__
