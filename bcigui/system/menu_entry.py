"""The entry in a Linux desktop's menu of applications."""

import re
import sys
from pathlib import Path

import platformdirs

from bcigui.errors import BciguiError
from bcigui.paths import resource

_ENTRY = """[Desktop Entry]
Type=Application
Name=bcigui
Comment=Run an EEG brain-computer-interface experiment
Exec={command}
Icon={icon}
Terminal=false
Categories=Science;Biology;
Keywords=EEG;BCI;
StartupWMClass=bcigui
Actions=demo;

[Desktop Action demo]
Name=Demo with the simulated subject
Exec={command} --demo
"""


def entry_file() -> Path:
    return platformdirs.user_data_path() / "applications" / "bcigui.desktop"


def add_menu_entry() -> None:
    """Write this user's entry, which starts the Python that is running now."""
    _check_system()
    command = f"{_quoted(sys.executable)} -P -m bcigui.cli.desktop"
    text = _ENTRY.format(command=_value(command), icon=_value(str(resource("icon.svg"))))
    try:
        entry_file().parent.mkdir(parents=True, exist_ok=True)
        entry_file().write_text(text, encoding="utf-8", errors="surrogateescape")
    except OSError as error:
        raise BciguiError(f'"{entry_file()}" cannot be written: {error.strerror}.') from error


def remove_menu_entry() -> None:
    _check_system()
    try:
        entry_file().unlink(missing_ok=True)
    except OSError as error:
        raise BciguiError(f'"{entry_file()}" cannot be removed: {error.strerror}.') from error


def _check_system() -> None:
    if sys.platform in ("win32", "darwin"):
        raise BciguiError(
            "This command is for Linux. On Windows, the installer adds bcigui to the Start menu."
        )


def _quoted(argument: str) -> str:
    """Return one argument of an `Exec` line."""
    return '"' + re.sub(r'["`$\\]', r"\\\g<0>", argument).replace("%", "%%") + '"'


def _value(text: str) -> str:
    return text.replace("\\", r"\\").replace("\n", r"\n")
