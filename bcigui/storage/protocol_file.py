"""Protocols as TOML files, and as the plain mapping that a run keeps beside its recording."""

import dataclasses
import difflib
import re
import tomllib
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from bcigui.errors import BciguiError
from bcigui.paradigms.catalogue import paradigm_named, paradigm_of
from bcigui.paradigms.protocol import Protocol
from bcigui.settings import Description, describe
from bcigui.storage.atomic import write_atomically
from bcigui.storage.text import code_page_doubt, read_text

FORMAT = 1
_MAX_BYTES = 2**20
_KINDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    tuple[str, ...]: 'a list of names, like ["left", "right"]',
    tuple[float, float]: "two numbers with decimal points, like [1.5, 2.0]",
}
# Three digits after the comma could be thousands, so those are left to fail.
_DECIMAL_COMMA = re.compile(r"^([ \t]*\w+[ \t]*=[ \t]*\d+),(\d{1,2}[ \t]*(?:#.*)?)$", re.MULTILINE)


def load_protocol(path: Path) -> Protocol:
    if path.is_file() and path.stat().st_size > _MAX_BYTES:
        raise BciguiError(f'"{path.name}" is too large for a protocol. Choose a .toml protocol.')
    text = read_text(path)
    try:
        if doubt := code_page_doubt(path):
            raise BciguiError(doubt)
        return from_mapping(parse_toml(text))
    except BciguiError as error:
        raise BciguiError(f'The protocol "{path.name}" cannot be used. {error}') from error


def save_protocol(protocol: Protocol, path: Path) -> None:
    write_atomically(path, tomli_w.dumps(to_mapping(protocol)).encode())


def to_mapping(protocol: Protocol) -> dict[str, Any]:
    """Return every setting, with the format and the paradigm, ready for JSON or TOML."""
    values = dataclasses.asdict(protocol)
    plain = {key: list(v) if isinstance(v, tuple) else v for key, v in values.items()}
    return {"format": FORMAT, "paradigm": paradigm_of(protocol).name, **plain}


def from_mapping(mapping: Mapping[str, Any]) -> Protocol:
    """Return the protocol that `mapping` describes; what it leaves out keeps its default."""
    values = {_fold(key): value for key, value in mapping.items()}
    if len(values) < len(mapping):
        raise BciguiError("A setting is there twice, in different letter case. Remove one.")
    check_format(values.pop("format", FORMAT), FORMAT)
    kind = paradigm_named(_fold(values.pop("paradigm", ""))).protocol
    if "pause_text" in values:  # a saved one, so a study under way keeps its task
        former = {name: about.formerly for name, about in describe(kind).items()}
        values = {name: value for name, value in former.items() if value is not None} | values
    return kind(**{key: _convert(kind, key, value) for key, value in values.items()})


def as_loaded_now(protocol: Protocol) -> Protocol:
    """Return the same settings for the latest edit of a plug-in, so that its record is true."""
    return from_mapping(to_mapping(protocol)) if protocol.lab_paradigm else protocol


def _fold(word: object) -> str:
    return str(word).strip().casefold()


def parse_toml(text: str) -> dict[str, Any]:
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(_DECIMAL_COMMA.sub(r"\1.\2", text))
    except (ValueError, RecursionError) as error:
        raise BciguiError(
            f"It is not valid TOML: {error}. Write each line as name = value, with text in "
            "straight quotes, and start other lines with #."
        ) from error


def check_format(version: object, newest: int) -> None:
    if type(version) is not int or version < 1:
        raise BciguiError(f"Its format is {version!r}, which is no version. Set format = {newest}.")
    if version > newest:
        raise BciguiError(
            f"It has format {version}, from a newer bcigui; this one reads format {newest}. "
            "Update bcigui."
        )


def _convert(kind: type[Protocol], key: str, value: Any) -> Any:
    descriptions = describe(kind)
    if key not in descriptions:
        near = difflib.get_close_matches(key, descriptions, n=1)
        cure = f'Did you mean "{near[0]}"?' if near else "Remove it."
        raise BciguiError(f'Its paradigm has no setting "{key}". {cure}')
    description, wanted = descriptions[key], typing.get_type_hints(kind)[key]
    parts = typing.get_args(wanted)
    items = value if parts else [value]
    item_type = parts[0] if parts else wanted
    if not (
        isinstance(items, list | tuple)
        and (not parts or ... in parts or len(items) == len(parts))
        and all(_fits(item, item_type) for item in items)
    ):
        raise BciguiError(f"{description.label} ({key}) is {value!r}. Write {_KINDS[wanted]}.")
    converted = tuple(
        _choice(x, description) if description.choices else item_type(x) for x in items
    )
    return converted if parts else converted[0]


def _choice(item: object, description: Description) -> str:
    return next((each for each in description.choices if _fold(each) == _fold(item)), _fold(item))


def _fits(item: Any, wanted: type) -> bool:
    if wanted in (int, float) and type(item) in (int, float):
        return abs(item) < 1e15 and (wanted is float or item == int(item))  # false for NaN too
    return type(item) is wanted
