"""The papers' algorithms as scikit-learn estimators on trials × channels × samples.

Labels may be of any type, and samples in any unit. A trial is taken whole: cut it to the window
that is to be decoded.
"""

from bcigui.decoding.estimators.classifiers import PROB, ShrinkageLDA
from bcigui.decoding.estimators.learning import MotorAreas
from bcigui.decoding.estimators.rhythms import CSP, CVA, BandPass, FilterBankCSP, LaplacianPower
from bcigui.decoding.estimators.slow import CSPSCP, LRP

__all__ = [
    "CSP",
    "CSPSCP",
    "CVA",
    "LRP",
    "PROB",
    "BandPass",
    "FilterBankCSP",
    "LaplacianPower",
    "MotorAreas",
    "ShrinkageLDA",
]
