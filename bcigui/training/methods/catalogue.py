"""The table of methods, from which the window, the command line and `auto` all read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from bcigui.eeg.filters import Band
from bcigui.errors import BciguiError, listing
from bcigui.training.methods import cva_methods, motor_method, rhythm_methods, slow_methods
from bcigui.training.methods.averaging import Member, average
from bcigui.training.methods.fitting import Fit, Task
from bcigui.training.validation.artifacts import eye_check

# The significance at which `auto` drops slow potentials. The warning about eyes needs more.
_EYE_SUSPICION = 0.05
_OF_CSP = ("filters", "regularise", "multiclass")
_REDUNDANT = ("csp", "laplace")  # beside motor-areas they add time, and no accuracy


@dataclass(frozen=True)
class Method:
    """One way to train a decoder."""

    title: str
    fit: Callable[[Task], Fit]
    # Paradigm → the correlation with the class that `auto` expects before it has seen data.
    # Below zero, it is used only on good evidence. Without an entry, `auto` does not try it.
    priors: Mapping[str, float] = field(default_factory=dict)
    band: Band | None = None  # where the method fixes it; otherwise it is searched
    slow: bool = False  # reads slow potentials, as eye movements cause them too
    suits: Callable[[Task], bool] = lambda task: True
    ignores: tuple[str, ...] = ()  # the settings that have no effect on it


def _auto(task: Task) -> Fit:
    paradigm = "typing" if task.trials.before_key else task.trials.paradigm
    # The same trials as the check behind the warning, so that the two cannot disagree.
    checked = task if task.unrejected is None else replace(task, labels=task.unrejected)
    eyes = eye_check(checked, _EYE_SUSPICION)
    # During imagery the cue invites a glance, so slow potentials need a passed eye check.
    slow_allowed = not eyes.flagged if eyes else task.trials.before_key
    members = {
        name: Member(method.fit, method.priors[paradigm])
        for name, method in METHODS.items()
        if paradigm in method.priors and method.suits(task) and (slow_allowed or not method.slow)
    }
    if "motor-areas" in members:
        members = {name: each for name, each in members.items() if name not in _REDUNDANT}
    return average(replace(task, by_day=True), members)


METHODS: dict[str, Method] = {
    "auto": Method("Automatic", _auto),
    "csp": Method(
        "CSP + LDA", rhythm_methods.csp, {"imagery": 0.1, "typing": 0.3, "mental-tasks": 0.3}
    ),
    "laplace": Method(
        "Laplacian band power",
        rhythm_methods.laplace,
        {"imagery": 0.2, "mental-tasks": 0.2},
        band=(8.0, 30.0),
        ignores=_OF_CSP,
    ),
    "filter-bank": Method(
        "CSP in the µ and β bands",
        rhythm_methods.filter_bank,
        {"imagery": 0.3, "mental-tasks": 0.3},
        band=(8.0, 30.0),
    ),
    "riemann": Method(
        "Riemannian tangent space",
        rhythm_methods.riemann,
        {"imagery": 0.3, "typing": 0.3, "mental-tasks": 0.3},
        ignores=(*_OF_CSP, "classifier"),
    ),
    "motor-areas": Method(
        "Power over the motor areas",
        motor_method.motor_method,
        {"imagery": 0.6},
        band=(8.0, 30.0),
        suits=motor_method.suits,
        ignores=(*_OF_CSP, "classifier", "use_channels"),
    ),
    "cva-frequency": Method(
        "CVA on spectra",
        cva_methods.cva_frequency,
        {"mental-tasks": 0.2},
        band=cva_methods.FREQUENCY_BAND,
        suits=lambda task: task.lengths[1] >= task.trials.sfreq / 2,
        ignores=_OF_CSP,
    ),
    "cva-time": Method(
        "CVA on squared signals",
        cva_methods.cva_time,
        {"mental-tasks": 0.2},
        band=cva_methods.TIME_BAND,
        ignores=_OF_CSP,
    ),
    "lrp": Method(
        "Readiness potential",
        slow_methods.lrp,
        {"imagery": -0.3, "typing": 0.3},
        band=(0.4, 3.5),
        slow=True,
        ignores=(*_OF_CSP, "live_window"),
    ),
    "csp-scp": Method(
        "CSP for slow potentials",
        slow_methods.csp_scp,
        {"typing": 0.3},
        (0.4, 3.5),
        slow=True,
        ignores=("live_window",),
    ),
    "prob": Method("Slow potentials + rhythms (PROB)", slow_methods.prob, slow=True),
}


def band_used(task: Task) -> Band:
    """Return the band that the task's method decodes."""
    method, by_hand = METHODS[task.settings.method], task.settings.band
    if method.slow and method.band:
        return slow_methods.chain_band(task.trials, by_hand)
    return by_hand or method.band or task.choice.band


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise BciguiError(f'There is no method "{name}". Choose among {listing(METHODS, 20)}.')
    return METHODS[name]
