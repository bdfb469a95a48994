"""Settings that describe themselves, so that files, forms and checks share one definition."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from bcigui.errors import BciguiError, listing

T = TypeVar("T")


@dataclass(frozen=True)
class Description:
    """What a form shows for a setting, and what a value must satisfy.

    `limits` and `choices` apply to each item where the value is a tuple.
    """

    label: str
    help: str
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    titles: tuple[str, ...] = ()  # what a form calls the choices, if not by their own names
    advanced: bool = False  # shown in a collapsed section
    multiline: bool = False
    formerly: Any = None  # its value in files that were saved before it existed, if another
    lowest: str = ""  # a word that a form shows for the lowest value


def setting(default: T, label: str, help: str, **details: Any) -> T:
    """Declare a field of a frozen dataclass; `details` are those of `Description`."""
    metadata = {"description": Description(label, help, **details)}
    return dataclasses.field(default=default, metadata=metadata)


def describe(settings: Any) -> dict[str, Description]:
    """Return the description of each field that was declared with `setting`."""
    return {
        field.name: field.metadata["description"]
        for field in dataclasses.fields(settings)
        if "description" in field.metadata
    }


def check(settings: Any) -> None:
    """Raise for a value outside its limits or choices. Call it from `__post_init__`."""
    for name, description in describe(settings).items():
        value = getattr(settings, name)
        for item in value if isinstance(value, tuple) else [value]:
            if item is not None:
                _check_item(name, item, description)


def value_text(value: Any, unit: str = "") -> str:
    """Return a setting's value as a report or a list shows it."""
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, Mapping):
        value = ", ".join(f"{name} = {each}" for name, each in value.items())
    if value is None or value == "":
        return "auto" if value is None else "none"
    parts = value if isinstance(value, list | tuple) else [value]
    text = " to ".join(f"{part:g}" if isinstance(part, float) else str(part) for part in parts)
    return f"{text} {unit}".strip()


def _check_item(name: str, item: Any, description: Description) -> None:
    title = description.label + ("" if name == description.label.lower() else f" ({name})")
    if description.choices and item not in description.choices:
        raise BciguiError(
            f'{title} cannot be "{item}". The choices are {listing(description.choices, most=20)}.'
        )
    if description.limits and not description.limits[0] <= item <= description.limits[1]:
        low, high = description.limits
        unit = f" {description.unit}".rstrip()
        raise BciguiError(f"{title} is {item:g}{unit}; set it between {low:g} and {high:g}{unit}.")
