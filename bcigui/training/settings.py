"""What the user may set before training. The defaults need no knowledge of the subject."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bcigui.decoding.algorithms.csp import MU_AND_BETA, MULTICLASS
from bcigui.errors import BciguiError, listing
from bcigui.paradigms.catalogue import CALIBRATIONS
from bcigui.plugin_host import registry
from bcigui.settings import check, setting

SCHEMES = ("runs", "blocks", "10x10", "halves", "forward", "last-quarter", "none")
TWO_BAND_METHODS = ("filter-bank", "laplace")
SHRINKAGE: dict[str, float | str] = {"shrunk": "ledoit-wolf", "plain": 0.0, "cross-validated": "cv"}


@dataclass(frozen=True)
class TrainingSettings:
    """The settings of one training. `method` is one of ours, or the name of a plug-in."""

    method: str = "auto"
    options: dict[str, Any] = field(default_factory=dict, hash=False)  # a plug-in's own settings
    trial_start: str = ""  # the event that starts a trial, "first" or "second"; "" for its cue
    paradigm: str = setting(
        "auto", "Paradigm", "What the subject did. Runs recorded here say so themselves.",
        choices=("auto", *CALIBRATIONS),
    )  # fmt: skip
    band: tuple[float, float] | None = setting(
        None, "Band", "The frequencies that are decoded.", unit="Hz", limits=(0.1, 200.0)
    )
    second_band: tuple[float, float] | None = setting(
        None, "Second band",
        "For filter-bank and laplace: the β band. The first is then Band, or else 8–13 Hz.",
        unit="Hz", limits=(0.1, 200.0),
    )  # fmt: skip
    window: tuple[float, float] | None = setting(
        None, "Window", "The part of a trial that is decoded, from its cue or key press.",
        unit="s", limits=(-10.0, 30.0),
    )  # fmt: skip
    band_search: bool = setting(
        True, "Search for the band", "Use another band if the data clearly favour it."
    )
    window_search: str = setting(
        "envelope", "Window search",
        "Find when the classes differ most: from the rhythms' amplitude over time (envelope), "
        "or by trying windows of 1 s (sliding).",
        choices=("envelope", "sliding", "off"),
    )  # fmt: skip
    search_around_key: bool = setting(
        False, "Search around the key",
        "Try windows of 1 s from 1 s before a key press to 3 s after it. "
        "One that ends after the key tells the movement, and does not predict it.",
    )  # fmt: skip
    use_channels: str = setting(
        "auto", "Channels", "Automatic: the motor strip, unless other channels do better.",
        choices=("auto", "motor", "all"),
    )  # fmt: skip
    exclude: str = setting("", "Leave out", "Channels to leave out, separated by commas.")
    filters: int | None = setting(
        None, "Filters per class", "How many spatial filters each class gets.", limits=(1, 3)
    )
    regularise: bool = setting(
        True, "Regularise CSP", "Weigh all trials alike and favour smooth filters."
    )
    multiclass: str = setting(
        MULTICLASS[0],
        "Multi-class CSP",
        "How CSP treats three classes or more.",
        choices=MULTICLASS,
    )
    best_pair: bool = setting(
        False, "Best pair only", "Keep only the two classes that are easiest to tell apart."
    )
    classifier: str = setting(
        "auto", "LDA", "How it is regularised: by formula, not at all, or by validation.",
        choices=("auto", *SHRINKAGE),
    )  # fmt: skip
    outliers: str = setting(
        "threshold", "Outlying trials",
        "Which training trials of high amplitude are dropped: "
        "those far above the rest, or the worst 5 %.",
        choices=("threshold", "worst", "off"),
    )  # fmt: skip
    drop_bad_channels: bool = setting(
        True, "Drop bad channels", "Leave out channels that are flat or unstable."
    )
    regress_eog: bool = setting(
        True, "Remove eye artifacts", "Subtract the EOG's share from the EEG, also during feedback."
    )
    live_window: float = setting(
        1.0, "Live window", "How much of the latest signal moves the cursor.",
        unit="s", limits=(0.25, 4.0),
    )  # fmt: skip
    cv: str = setting(
        "auto", "Validation",
        "How trials are held out. Automatic: by run from three runs on, else in blocks.",
        choices=("auto", *SCHEMES),
    )  # fmt: skip

    def __post_init__(self) -> None:
        for name in ("band", "second_band", "window"):  # JSON and argparse give unhashable lists
            if (span := getattr(self, name)) is not None:
                object.__setattr__(self, name, tuple(map(float, span)))
        if not isinstance(self.options, Mapping):
            raise BciguiError(f"The options are {self.options!r}. Give each a name and a value.")
        object.__setattr__(self, "options", dict(self.options))
        check(self)
        _check_span("band", self.band, "Hz", least=1)
        _check_span("second band", self.second_band, "Hz", least=1)
        _check_span("window", self.window, "s", least=0.1)

    @property
    def two_bands(self) -> list[tuple[float, float]]:
        """The µ and the β band, if the user has set the second and the method takes two."""
        if self.second_band and self.method in TWO_BAND_METHODS:
            return [self.band or MU_AND_BETA[0], self.second_band]
        return []

    @property
    def whole_band(self) -> tuple[float, float] | None:
        """The user's band or, if there are two, the one that spans them."""
        edges = [edge for band in self.two_bands for edge in band]
        return (min(edges), max(edges)) if edges else self.band


def given_band(settings: TrainingSettings) -> tuple[float, float] | None:
    """Return the band that the user or, failing that, the chosen plug-in asks for."""
    plugin = None if settings.band else registry.usable("decoder").get(settings.method)
    return plugin.content.band if plugin else settings.whole_band


def settings_from(values: Mapping[str, Any]) -> TrainingSettings:
    """Return the defaults with these `values`. A wrong name or a wrong kind of value is refused."""
    defaults = vars(TrainingSettings())
    if unknown := sorted(values.keys() - defaults.keys()):
        raise BciguiError(f"There is no setting {listing(unknown)}. Use {listing(defaults, 30)}.")
    for name, value in values.items():
        if isinstance(defaults[name], str) != isinstance(value, str):
            raise BciguiError(f"The setting {name} cannot be {value!r}.")
    try:
        return TrainingSettings(**values)
    except BciguiError:
        raise
    except (TypeError, ValueError) as error:
        raise BciguiError(f"A setting has the wrong kind of value, in {dict(values)}.") from error


def _check_span(name: str, span: tuple[float, float] | None, unit: str, least: float) -> None:
    if span is not None and len(span) != 2:
        raise BciguiError(f"The {name} is {span}. Give its two ends, in {unit}.")
    if span and not span[1] - span[0] >= least - 1e-9:
        raise BciguiError(
            f"The {name} runs from {span[0]:g} to {span[1]:g} {unit}. Give the lower end "
            f"first, and make it at least {least:g} {unit} wide."
        )
