"""What is remembered from one start to the next, as one JSON file."""

import contextlib
import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from bcigui.errors import BciguiError, Notice
from bcigui.storage.atomic import write_atomically
from bcigui.storage.bids.paths import json_bytes
from bcigui.storage.text import read_text

FORMAT = 1
T = TypeVar("T")


class Preferences:
    """Values by key. Without a `path` they last as long as this object."""

    def __init__(self, path: Path | None = None) -> None:
        self.notice: Notice | None = None  # why the file could not be used
        self._path = path
        self._changed: dict[str, Any] = {}
        self._values = self._read()

    def get(self, key: str, default: T) -> T:
        """Return the stored value if it is of the default's type."""
        value = self._values.get(key)
        return value if isinstance(value, type(default)) else default

    def set(self, key: str, value: Any) -> None:
        self._values[key] = self._changed[key] = json.loads(json_bytes(value))

    def restore(self, key: str, default: T) -> T:
        """Return the settings that were `remember`ed, or `default` if they are of no use."""
        return restored(default, self.get(key, {}))

    def remember(self, key: str, settings: Any) -> None:
        self.set(key, dataclasses.asdict(settings))

    def save(self) -> None:
        """Write what has changed here over what is there now: another instance may have saved."""
        if self._path and self._changed:
            values = {**self._read(), **self._changed, "format": FORMAT}
            if self._path:
                write_atomically(self._path, json_bytes(values))
            self._changed = {}

    def _read(self) -> dict[str, Any]:
        path = self._path
        if path is None or not path.exists():
            return {}
        try:
            values: dict[str, Any] = json.loads(read_text(path))
            if values["format"] <= FORMAT:
                return values
        except (ValueError, KeyError, TypeError, RecursionError):
            self._set_aside(path)
            return {}
        self._path = None
        self.notice = Notice(
            "newer_format",
            f'The preferences in "{path}" are from a newer bcigui. They stay as they are, and '
            "this one starts with its defaults and remembers nothing. Upgrade bcigui to use them.",
        )
        return {}

    def _set_aside(self, path: Path) -> None:
        kept = path.with_suffix(".damaged.json")
        with contextlib.suppress(OSError):
            path.replace(kept)
        message = f'The preferences were damaged, so the defaults apply. The file is now "{kept}".'
        self.notice = Notice("damaged", message)


def restored(default: T, stored: Mapping[str, Any]) -> T:
    """Return the dataclass `default` with the `stored` fields, unless they fail its checks."""
    template: Any = default
    values = {}
    for field in dataclasses.fields(template):
        usual = getattr(default, field.name)
        value = stored.get(field.name, usual)
        value = tuple(value) if isinstance(value, list) else value
        if (
            usual is None
            or type(value) is type(usual)
            or {type(value), type(usual)} == {int, float}
        ):
            values[field.name] = value
    try:
        result: T = dataclasses.replace(template, **values)
    except (BciguiError, TypeError, IndexError):
        return default
    return result
