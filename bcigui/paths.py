"""Where the program's own files are."""

import os
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).parent


def resource(name: str) -> Path:
    """Return a file of `resources/`: inside the package in a wheel, beside it in a checkout."""
    installed = _PACKAGE / "resources"
    return (installed if installed.is_dir() else _PACKAGE.parent / "resources") / name


def home() -> Path:
    """Return the folder of this user's preferences and log. `BCIGUI_HOME` overrides it."""
    return Path(os.environ.get("BCIGUI_HOME") or platformdirs.user_config_dir("bcigui", False))


def plugins_folder() -> Path:
    return home().absolute() / "plugins"


def data_folder() -> Path:
    """Return where recordings go until the user chooses a folder."""
    if os.environ.get("BCIGUI_HOME"):
        return home() / "recordings"
    return platformdirs.user_documents_path() / "bcigui"


def demo_folder() -> Path:
    """Return where the demo records: beside the default study, and not in it."""
    return data_folder().with_name(f"{data_folder().name}-demo")
