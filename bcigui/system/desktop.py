"""For a user who has no terminal: the entry in a Linux desktop's menu, and an error box."""

import contextlib
import re
import shutil
import subprocess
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

_MB_ICONERROR, _MB_SETFOREGROUND = 0x10, 0x10000


def entry_file() -> Path:
    return platformdirs.user_data_path() / "applications" / "bcigui.desktop"


def add_menu_entry() -> None:
    """Write this user's entry, which starts the Python that is running now."""
    _require_linux()
    command = f"{_quoted(sys.executable)} -P -m bcigui.cli.desktop"
    text = _ENTRY.format(command=_escaped(command), icon=_escaped(str(resource("icon.svg"))))
    try:
        entry_file().parent.mkdir(parents=True, exist_ok=True)
        entry_file().write_text(text, encoding="utf-8", errors="surrogateescape")
    except OSError as error:
        raise BciguiError(f'"{entry_file()}" cannot be written: {error.strerror}.') from error


def remove_menu_entry() -> None:
    _require_linux()
    try:
        entry_file().unlink(missing_ok=True)
    except OSError as error:
        raise BciguiError(f'"{entry_file()}" cannot be removed: {error.strerror}.') from error


def _require_linux() -> None:
    if sys.platform in ("win32", "darwin"):
        raise BciguiError(
            "This command is for Linux. On Windows, the installer adds bcigui to the Start menu."
        )


def _quoted(argument: str) -> str:
    """Return one argument of an `Exec` line."""
    return '"' + re.sub(r'["`$\\]', r"\\\g<0>", argument).replace("%", "%%") + '"'


def _escaped(text: str) -> str:
    return text.replace("\\", r"\\").replace("\n", r"\n")


def alert(message: str) -> None:
    """Show `message` in a box of the system's, if it has one, and wait until that is closed.

    This needs no Qt, which may be what failed.
    """
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.user32.MessageBoxW(None, message, "bcigui", _MB_ICONERROR | _MB_SETFOREGROUND)
        return
    commands = (
        ["zenity", "--error", "--no-markup", "--title=bcigui", f"--text={message}"],
        ["kdialog", "--title=bcigui", f"--error={message}"],
        ["xmessage", "-center", f"bcigui: {message}"],
    )
    if command := next((each for each in commands if shutil.which(each[0])), None):
        with contextlib.suppress(OSError):
            subprocess.run(command, check=False)
