"""The table of methods, from which the window, the command line and `auto` all read."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from bcigui.eeg.filters import Band
from bcigui.errors import BciguiError, listing
from bcigui.paradigms.catalogue import calibration_of
from bcigui.paradigms.session_plan import SessionPlan, TrainingStep
from bcigui.plugin_host import registry
from bcigui.plugin_host.registry import Plugin
from bcigui.training.methods import rhythm_methods, slow_methods
from bcigui.training.methods.fitting import Fit, Fitter, Task, average
from bcigui.training.methods.lab_methods import fit_plugin
from bcigui.training.settings import TWO_BAND_METHODS, TrainingSettings, settings_from
from bcigui.training.validation.artifacts import eye_check

# The significance at which `auto` drops slow potentials. The warning about eyes needs more.
_EYE_SUSPICION = 0.05
_OF_CSP = ("filters", "regularise", "multiclass")
_REDUNDANT = ("csp", "laplace")  # beside motor-areas they add time, and no accuracy


@dataclass(frozen=True)
class Method:
    """One way to train a decoder."""

    title: str
    fit: Fitter
    band: Band | None = None  # where the method fixes it; otherwise it is searched
    slow: bool = False  # reads slow potentials, as eye movements cause them too
    suits: Callable[[Task], bool] = lambda task: True
    ignores: tuple[str, ...] = ()  # the settings that have no effect on it
    plugin: Plugin | None = None  # that declares it, unless it is one of ours


def _auto(task: Task) -> Fit:
    priors = calibration_of(task.trials.paradigm).methods
    # The same trials as the check behind the warning, so that the two cannot disagree.
    checked = task if task.unrejected is None else replace(task, labels=task.unrejected)
    eyes = eye_check(checked, _EYE_SUSPICION)
    # During imagery the cue invites a glance, so slow potentials need a passed eye check.
    slow_allowed = not eyes.flagged if eyes else task.trials.before_key
    members = {
        name: method.fit
        for name, method in METHODS.items()
        if name in priors and method.suits(task) and (slow_allowed or not method.slow)
    }
    if not members:
        raise BciguiError(
            f"No method that {task.trials.paradigm} names suits these data. Choose one yourself."
        )
    if "motor-areas" in members:
        members = {name: each for name, each in members.items() if name not in _REDUNDANT}
    return average(replace(task, by_day=True), members, priors)


METHODS: dict[str, Method] = {
    "auto": Method("Automatic", _auto),
    "csp": Method(
        "CSP + LDA",
        rhythm_methods.csp,
    ),
    "laplace": Method(
        "Laplacian band power",
        rhythm_methods.laplace,
        band=(8.0, 30.0),
        ignores=_OF_CSP,
    ),
    "filter-bank": Method(
        "CSP in the µ and β bands",
        rhythm_methods.filter_bank,
        band=(8.0, 30.0),
    ),
    "riemann": Method(
        "Riemannian tangent space",
        rhythm_methods.riemann,
        ignores=(*_OF_CSP, "classifier"),
    ),
    "motor-areas": Method(
        "Power over the motor areas",
        rhythm_methods.motor_method,
        band=(8.0, 30.0),
        suits=rhythm_methods.suits,
        ignores=(*_OF_CSP, "classifier", "use_channels"),
    ),
    "cva-frequency": Method(
        "CVA on spectra",
        rhythm_methods.cva_frequency,
        band=rhythm_methods.FREQUENCY_BAND,
        suits=lambda task: task.lengths[1] >= task.trials.sfreq / 2,
        ignores=_OF_CSP,
    ),
    "cva-time": Method(
        "CVA on squared signals",
        rhythm_methods.cva_time,
        band=rhythm_methods.TIME_BAND,
        ignores=_OF_CSP,
    ),
    "lrp": Method(
        "Readiness potential",
        slow_methods.lrp,
        band=(0.4, 3.5),
        slow=True,
        ignores=(*_OF_CSP, "live_window"),
    ),
    "csp-scp": Method(
        "CSP for slow potentials",
        slow_methods.csp_scp,
        band=(0.4, 3.5),
        slow=True,
        ignores=("live_window",),
    ),
    "prob": Method("Slow potentials + rhythms (PROB)", slow_methods.prob, slow=True),
}


def band_used(task: Task) -> Band:
    """Return the band that the task's method decodes."""
    method, by_hand = method_named(task.settings.method), task.settings.whole_band
    if method.slow and method.band:
        return slow_methods.chain_band(task.trials, by_hand)
    return by_hand or method.band or task.choice.band


def known_methods() -> dict[str, Method]:
    """Return our methods, and those of the plug-ins that have been loaded so far."""
    return METHODS | {name: _of_plugin(each) for name, each in registry.usable("decoder").items()}


def _of_plugin(plugin: Plugin) -> Method:
    fit, ignores = partial(fit_plugin, plugin), (*_OF_CSP, "classifier")
    return Method(plugin.title, fit, plugin.content.band, ignores=ignores, plugin=plugin)


def method_named(name: str) -> Method:
    if name in METHODS:
        return METHODS[name]
    if plugin := registry.find(name, "decoder"):
        return _of_plugin(plugin)
    raise BciguiError(
        f'There is no method "{name}". Choose among {listing(known_methods(), 30)}. '
        f"{registry.why_missing(name, 'decoder')}".strip()
    )


def check_method(settings: TrainingSettings) -> None:
    """Refuse a method that does not exist, or options that it does not take."""
    if plugin := method_named(settings.method).plugin:
        plugin.content.options(settings.options)
    elif settings.options:
        raise BciguiError(f'Options are for plug-ins, and "{settings.method}" is none.')


def unused_settings(
    settings: TrainingSettings, paradigm: str, n_classes: int, has_eog: bool
) -> dict[str, str]:
    """Return name → why it is not used. `paradigm` is the recordings' own, if they state one."""
    method = known_methods().get(settings.method, METHODS["auto"])
    before_key = calibration_of(
        paradigm if settings.paradigm == "auto" else settings.paradigm
    ).before_key
    own = (*method.ignores, *(("band_search",) if method.band else ()))
    around = settings.search_around_key and not (method.slow or settings.window)
    only_around = 'In runs with key presses, only "Search around the key" searches.'
    rules = (
        (own, True, "This method does not use it."),
        (("second_band",), settings.method not in TWO_BAND_METHODS, "This method does not use it."),
        (("window_search", "search_around_key"), method.slow, "This method does not use it."),
        (("search_around_key",), not before_key, "It takes runs with key presses."),
        (("window_search",), before_key, only_around),
        (("band_search",), before_key and not around, only_around),
        (("band_search",), settings.band, "You have set the band."),
        (("window_search", "search_around_key"), settings.window, "You have set the window."),
        (("multiclass", "best_pair"), n_classes <= 2, "It takes three classes or more."),
        (("regress_eog",), not has_eog, "The recordings have no EOG channel."),
    )
    return {name: reason for names, holds, reason in rules if holds for name in names}


def check_plan(plan: SessionPlan) -> SessionPlan:
    """Return the plan, unless the settings of one of its trainings are wrong."""
    for number, step in enumerate(plan.steps, 1):
        try:
            if isinstance(step, TrainingStep):
                check_method(settings_from(step.settings))
        except BciguiError as error:
            raise BciguiError(f'Step {number} of "{plan.name}": {error}') from error
    return plan
