"""Which settings have no effect, given the others and the recordings."""

from bcigui.paradigms.catalogue import calibration_of
from bcigui.training.methods.catalogue import METHODS
from bcigui.training.settings import TrainingSettings


def unused_settings(
    settings: TrainingSettings, paradigm: str, n_classes: int, has_eog: bool
) -> dict[str, str]:
    """Return name → why it is not used. `paradigm` is the recordings' own, if they state one."""
    method = METHODS[settings.method]
    before_key = calibration_of(
        paradigm if settings.paradigm == "auto" else settings.paradigm
    ).before_key
    own = (*method.ignores, *(("band_search",) if method.band else ()))
    rules = (
        (own, True, "This method does not use it."),
        (("window_search",), method.slow, "This method does not use it."),
        (("band_search", "window_search"), before_key, "Nothing is searched before a key press."),
        (("band_search",), settings.band, "You have set the band."),
        (("window_search",), settings.window, "You have set the window."),
        (("multiclass", "best_pair"), n_classes <= 2, "It takes three classes or more."),
        (("regress_eog",), not has_eog, "The recordings have no EOG channel."),
    )
    return {name: reason for names, holds, reason in rules if holds for name in names}
