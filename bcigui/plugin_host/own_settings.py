"""A plug-in's own settings, as a frozen dataclass like those that bcigui's forms are made from."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bcigui.errors import BciguiError, listing
from bcigui.settings import Description, check

KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Setting:
    """What `bcigui.plugins.setting` returns."""

    default: Any
    description: Description


def as_field(name: str, setting: Setting, annotation: object = None) -> tuple[str, type, Any]:
    """Return what `dataclasses.make_dataclass` takes for a setting."""
    default, about, kind = setting.default, setting.description, type(setting.default)
    if kind not in KINDS or (about.choices and {kind, *map(type, about.choices)} != {str}):
        raise BciguiError(
            f'The setting "{name}" is {default!r}. A setting is True or False, a number or text, '
            "and only text can have choices."
        )
    has_fractions = any(limit % 1 for limit in about.limits or ())
    if kind is int and (annotation in (float, "float") or has_fractions or about.unit == "s"):
        default, kind = float(default), float
    return name, kind, dataclasses.field(default=default, metadata={"description": about})


def settings_class(fields: list[tuple[str, type, Any]]) -> type:
    namespace = {"__post_init__": check}
    return dataclasses.make_dataclass("Settings", fields, frozen=True, namespace=namespace)


def with_values(settings: type, values: Mapping[str, Any], owner: str) -> Any:
    """Return the `settings` with these values, which may be text from a command line."""
    kinds = {field.name: type(field.default) for field in dataclasses.fields(settings)}
    if unknown := [f'"{name}"' for name in values if name not in kinds]:
        cure = f"Its settings are {listing(kinds, 20)}." if kinds else "It has none of its own."
        raise BciguiError(f'The method "{owner}" has no setting {listing(unknown)}. {cure}')
    return settings(**{name: _converted(name, v, kinds[name]) for name, v in values.items()})


def _converted(name: str, value: Any, kind: type) -> Any:
    if kind is str and isinstance(value, str):
        return value
    if kind is bool and str(value).casefold() in _TRUTH:
        return _TRUTH[str(value).casefold()]
    try:
        number = float(value) if kind in (int, float) and type(value) is not bool else math.nan
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number) or (kind is int and number % 1):
        cure = ", unless its default is written like 1.0" if math.isfinite(number) else ""
        raise BciguiError(f'The setting "{name}" is {value!r}. It must be {KINDS[kind]}{cure}.')
    return kind(number)
