"""Textbook CSP + LDA, set up alike in bcigui and in MNE with scikit-learn."""

from typing import Any

from mne.decoding import CSP
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

from bcigui.training.settings import TrainingSettings

CLASSES = {"S  1": "left", "S  2": "right"}
SETTINGS = TrainingSettings(
    method="csp",
    band_search=False,
    window_search="off",
    use_channels="all",
    filters=3,
    regularise=False,
    classifier="plain",
    outliers="off",
    drop_bad_channels=False,
    cv="none",
)


def peer() -> Any:
    lda = LinearDiscriminantAnalysis(priors=[0.5, 0.5])
    return make_pipeline(CSP(6, component_order="alternate"), lda)
