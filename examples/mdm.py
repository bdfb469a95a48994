"""A decoder: each window goes to the class whose mean covariance is nearest (Barachant, 2012)."""

from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from sklearn.pipeline import make_pipeline

from bcigui.plugins import decoder, setting

METRIC = setting(
    "riemann", "Metric", "How far apart two covariances are.", choices=("riemann", "logeuclid")
)


@decoder("mdm", title="Distance to the class means", band=(8, 30), version="1")
def make(sfreq, channels, metric=METRIC):
    return make_pipeline(Covariances("oas"), MDM(metric=metric))
