"""All that a lab's own decoder or task needs. See docs/extending.md; these names are a promise."""

import inspect
import re
import sys
from collections.abc import Callable, Container, Sequence
from typing import Any, TypeVar

from bcigui.decoding.lab_decoders.classifier import LabDecoder
from bcigui.errors import BciguiError
from bcigui.paradigms.catalogue import PARADIGMS
from bcigui.paradigms.lab_tasks.declaring import describe_task
from bcigui.paradigms.lab_tasks.machine import LabTask
from bcigui.paradigms.lab_tasks.surface import Phase, Task
from bcigui.plugin_host import registry
from bcigui.plugin_host.own_settings import KINDS, Setting, as_field, settings_class
from bcigui.settings import Description
from bcigui.training.methods.catalogue import METHODS
from bcigui.training.settings import TrainingSettings

__all__ = ["Phase", "Task", "decoder", "setting", "task"]

_F = TypeVar("_F", bound=Callable[..., Any])
_T = TypeVar("_T", bound=type[Task])
_NAME = re.compile(r"[a-z0-9][a-z0-9_-]{0,39}")


def decoder(
    name: str,
    *,
    title: str = "",
    band: tuple[float, float] | None = None,
    version: str = "",
    trusted: Sequence[Any] = (),
) -> Callable[[_F], _F]:
    """Declare a function `make(sfreq, channels)` that returns a scikit-learn classifier.

    The classifier gets windows × channels × samples, band-passed and in µV, and the labels 0, 1, ….
    Further arguments of `make` that have a default are its settings.

    Parameters
    ----------
    name : str
        Its `--method`: small letters, digits, - and _.
    title : str
        What the Training tab calls it.
    band : (float, float) or None
        In Hz. With None, the band is searched in each fold, as for CSP.
    version : str
        Kept in each model and run. Runs of different versions are not pooled.
    trusted : sequence of classes or functions
        Those that its fitted classifier may hold, if bcigui does not find them by itself.

    Returns
    -------
    callable
        The decorator. The function stays usable as it is.
    """
    _check_name("decoder", name, (*METHODS, "starter", "lsl-scores"))
    module = sys._getframe(1).f_globals.get("__name__", "")
    band = TrainingSettings(band=band).band  # refuses one that is not possible
    kinds = tuple(k if isinstance(k, str) else f"{k.__module__}.{k.__name__}" for k in trusted)

    def declare(make: _F) -> _F:
        content = LabDecoder(name, make, band, _settings_of(make), kinds)
        registry.declare(module, name, "decoder", str(title), str(version), content)
        return make

    return declare


def task(
    name: str,
    *,
    title: str = "",
    classes: Sequence[str] = (),
    targets: bool = True,
    version: str = "",
) -> Callable[[_T], _T]:
    """Declare a subclass of `Task`.

    Parameters
    ----------
    name : str
        Its name in flags, plans and the names of files: small letters, digits, - and _.
    title : str
        What the window calls it.
    classes : sequence of str
        Two to four classes make it a calibration. Without them it is feedback, with the model's.
    targets : bool
        Whether each trial asks for one class, and ends with `decide`. If not, it ends with
        `measure`.
    version : str
        Kept in each run. Runs of different versions are not pooled.

    Returns
    -------
    callable
        The decorator.
    """
    _check_name("task", name, (*PARADIGMS, "auto", "listening"))
    module = sys._getframe(1).f_globals.get("__name__", "")
    if isinstance(classes, str) or not all(_NAME.fullmatch(str(each)) for each in classes):
        raise BciguiError(f'Its classes are {classes!r}. Give names like ("left", "right").')

    def declare(kind: _T) -> _T:
        content = describe_task(LabTask(name, kind, tuple(classes), targets), str(title or name))
        registry.declare(module, name, "task", str(title), str(version), content)
        return kind

    return declare


def setting(
    default: Any,
    label: str,
    help: str = "",
    *,
    unit: str = "",
    limits: tuple[float, float] | None = None,
    choices: Sequence[str] = (),
) -> Any:
    """Declare a setting: as a default in a decoder's function, or as an attribute of a task.

    Parameters
    ----------
    default : bool, int, float or str
        Its kind is the setting's. Write 3.0 where a fraction is allowed.
    label : str
        What its form calls it.
    help : str
        Its tooltip.
    unit : str
        Such as "s".
    limits : (float, float) or None
        The lowest and the highest value of a number.
    choices : sequence of str
        The values that a text may have.

    Returns
    -------
    object
        The function or the task gets the chosen value in its place.
    """
    return Setting(default, Description(str(label), str(help), str(unit), limits, tuple(choices)))


def _check_name(kind: str, name: object, taken: Container[object]) -> None:
    if not (isinstance(name, str) and _NAME.fullmatch(name)):
        given = f'"{name}" is no name' if isinstance(name, str) else "It has no name"
        raise BciguiError(f'{given}. Write @{kind}("my-name"), in small letters, digits, - and _.')
    if name in taken:
        raise BciguiError(f'bcigui has a {kind} "{name}" of its own. Choose another name.')


def _settings_of(make: Callable[..., Any]) -> type:
    """Return the settings of a decoder's function, and leave it with their plain defaults."""
    signature, fields = inspect.signature(make), []
    try:
        signature.bind(100.0, [])
    except TypeError:
        raise BciguiError(
            "Its function must take (sfreq, channels), and have defaults for all else."
        ) from None
    for each in list(signature.parameters.values())[2:]:
        about = Description(each.name.replace("_", " ").capitalize(), "")
        if isinstance(each.default, Setting):
            fields.append(as_field(each.name, each.default, each.annotation))
        elif type(each.default) in KINDS:
            fields.append(as_field(each.name, Setting(each.default, about), each.annotation))
    if inspect.isfunction(make):
        make.__defaults__ = tuple(map(_plain, make.__defaults__ or ()))
        make.__kwdefaults__ = {k: _plain(v) for k, v in (make.__kwdefaults__ or {}).items()}
    settings = settings_class(fields)
    settings()  # refuses a default that is outside its limits
    return settings


def _plain(default: Any) -> Any:
    return default.default if isinstance(default, Setting) else default
