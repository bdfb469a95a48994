"""A whole EEG brain-computer-interface experiment in one window.

The names in `__all__` and the modules `bcigui.estimators` and `bcigui.plugins` are the public API;
see docs/python.md. Every other module is internal and may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bcigui.errors import BciguiError
from bcigui.version import __version__

if TYPE_CHECKING:
    from bcigui.api import Decoder, apply, load_model, read_recording, save_model, starter, train
    from bcigui.choosers import Menu, Speller, Trigger

__all__ = [
    "BciguiError",
    "Decoder",
    "Menu",
    "Speller",
    "Trigger",
    "__version__",
    "apply",
    "load_model",
    "read_recording",
    "save_model",
    "starter",
    "train",
]


def __getattr__(name: str) -> Any:
    """Import on first use, so that the window and the commands start quickly."""
    if name in __all__:
        module = "choosers" if name in ("Menu", "Speller", "Trigger") else "api"
        return getattr(importlib.import_module(f"bcigui.{module}"), name)
    raise AttributeError(f"module 'bcigui' has no attribute {name!r}")


def __dir__() -> list[str]:
    """Let `help` and completion see the names that are not imported yet."""
    return sorted({*globals(), *__all__})
