"""Reading the tables of a plan, a form or a design, with the place of whatever is wrong."""

import contextlib
import math
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from bcigui.errors import BciguiError, listing
from bcigui.storage.protocol_file import parse_toml
from bcigui.storage.text import code_page_doubt, read_text

_WANTED = {
    str: "text in quotes",
    bool: "true or false, without quotes",
    int: "a whole number",
    float: "a number",
}


@contextlib.contextmanager
def at(place: str) -> Iterator[None]:
    """Put `place`, such as "Step 2:", before the message of any refusal."""
    try:
        yield
    except BciguiError as error:
        raise BciguiError(f"{place} {error}") from error


@contextlib.contextmanager
def reading(path: Path, kind: str) -> Iterator[dict[str, Any]]:
    text = read_text(path)
    with at(f'The {kind} "{path.name}" cannot be used.'):
        if doubt := code_page_doubt(path):
            raise BciguiError(doubt)
        yield parse_toml(text)


def folded(mapping: Any, known: Collection[str] = ()) -> dict[str, Any]:
    """Return a table with its keys in small letters. Given `known` keys, it may have no other."""
    if not isinstance(mapping, Mapping):
        raise BciguiError(f"{mapping!r} stands where a table of settings belongs.")
    values = {str(key).strip().casefold(): value for key, value in mapping.items()}
    if len(values) < len(mapping):
        raise BciguiError("A setting is there twice, in different letter case. Remove one.")
    if known and (unknown := sorted(values.keys() - set(known))):
        raise BciguiError(
            f"There is no setting {listing(unknown)}. Use {listing(sorted(known), 20)}."
        )
    return values


def one(values: Mapping[str, Any], key: str, default: Any) -> Any:
    """Return a value of the default's kind."""
    return _checked(key, values.get(key, default), type(default))


def several(values: Mapping[str, Any], key: str, kind: type) -> tuple[Any, ...]:
    """Return a list of values of one kind. A single value is a list of one."""
    items = values.get(key, [])
    return tuple(
        _checked(key, x, kind) for x in (items if isinstance(items, list | tuple) else [items])
    )


def tables(values: Mapping[str, Any], key: str) -> list[tuple[int, Any]]:
    """Return the tables under `[[key]]`, each with its number."""
    if not isinstance(values.get(key), list):
        raise BciguiError(f"It has no {key}. Begin each with a line [[{key}]].")
    return list(enumerate(values[key], 1))


def _checked(key: str, value: Any, kind: type) -> Any:
    if kind is float and type(value) in (int, float) and abs(value) < math.inf:
        return float(value)
    if type(value) is not kind or kind is float:
        raise BciguiError(f"{key} is {value!r}. Write {_WANTED[kind]}.")
    return value.strip() if isinstance(value, str) else value
