"""Small plug-ins for the tests."""

import sys

from bcigui.plugin_host import registry
from tests.helpers import install

# `trouble` is what the test has its classifier do, once it has been trained.
POWER = """
import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import SGDClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from bcigui.plugins import decoder, setting

trouble, shapes, fits = None, set(), []


def log_power(windows):
    shapes.add(windows.shape[1:])
    return np.log(np.diff(windows, axis=1).var(axis=-1))


class Own(ClassifierMixin, BaseEstimator):
    def fit(self, x, y):
        fits.append((hasattr(self, "lda_"), len(x)))
        self.lda_ = LinearDiscriminantAnalysis("lsqr", "auto").fit(x, y)
        self.classes_ = self.lda_.classes_
        return self

    def predict_proba(self, x):
        return trouble(x) if trouble else self.lda_.predict_proba(x)


@decoder("power", title="Band power", band=BAND, version="1")
def make(sfreq, channels, size=setting(20, "Size", limits=(1, 50)), centre=True):
    return make_pipeline(FunctionTransformer(log_power), StandardScaler(with_mean=centre), LAST)
"""


def power(last="Own()", band=(8, 30)):
    """Install the decoder "power" with this last step, and return its module."""
    install("power", POWER.replace("LAST", last).replace("BAND", repr(band)))
    assert not [each.problem for each in registry.reload() if each.name == "power" and each.problem]
    return sys.modules["bcigui_plugins.power"]


def problems():
    return {each.name: each.problem for each in registry.reload()}
