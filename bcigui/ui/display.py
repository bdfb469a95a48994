"""Whether a window can open. Qt aborts the process when it cannot, so this asks first."""

import contextlib
import ctypes
import os
import re
import sys
from pathlib import Path

from bcigui.errors import BciguiError

_APT = (
    "libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libxkbcommon-x11-0 libxcb-cursor0 "
    "libxcb-icccm4 libxcb-keysyms1 libxcb-shape0"
)
_DNF = (
    "libglvnd-egl libglvnd-glx glib2 fontconfig dbus-libs libxkbcommon-x11 xcb-util-cursor "
    "xcb-util-wm xcb-util-keysyms"
)


def has_display() -> bool:
    """Return whether the environment names a screen, or a Qt platform that needs none."""
    platform = _platform()
    return bool(os.environ.get("DISPLAY")) if platform == "xcb" else True


def check_display() -> None:
    """Raise if Qt could not start: for want of system libraries, or of an X server."""
    try:
        from PyQt6 import QtWidgets  # noqa: F401
    except ImportError as error:
        raise _missing_library(error) from error
    if _platform() == "xcb":
        _check_server(os.environ.get("DISPLAY", ""))
        _check_plugin()


def _platform() -> str:
    """Return the Qt platform that would be tried first."""
    if chosen := re.split("[;:]", os.environ.get("QT_QPA_PLATFORM", ""))[0]:
        return chosen
    if sys.platform in ("win32", "darwin"):
        return "native"
    return "wayland" if os.environ.get("WAYLAND_DISPLAY") else "xcb"


def _check_plugin() -> None:
    from PyQt6.QtCore import QLibraryInfo

    plugin = Path(QLibraryInfo.path(QLibraryInfo.LibraryPath.PluginsPath), "platforms/libqxcb.so")
    if plugin.exists():
        try:
            ctypes.CDLL(str(plugin))
        except OSError as error:
            raise _missing_library(error) from error


def _missing_library(error: Exception) -> BciguiError:
    if sys.platform != "linux":
        return BciguiError(f"Qt cannot be loaded ({error}). Install PyQt6 again.")
    return BciguiError(
        f"Qt needs system libraries that are missing ({error}). Install them:\n"
        f"  Debian, Ubuntu: sudo apt install {_APT}\n"
        f"  Fedora: sudo dnf install {_DNF}"
    )


def _check_server(display: str) -> None:
    """Look for a local server's socket. Connecting could make an idle server reset itself."""
    if not display:
        raise BciguiError(
            "There is no display: DISPLAY is not set. Start bcigui from a desktop or through "
            '"ssh -X", or use the commands that "bcigui --help" lists.'
        )
    local = re.fullmatch(r"(?:unix)?:(\d+)(?:\.\d+)?", display)
    if local and not _socket_exists(f"/tmp/.X11-unix/X{int(local[1])}"):
        raise BciguiError(
            f'DISPLAY is "{display}", but no X server runs there. Start bcigui from a desktop, '
            "or set DISPLAY to a running server."
        )


def _socket_exists(path: str) -> bool:
    with contextlib.suppress(OSError):  # Linux also has sockets that are no files
        if f" @{path}\n".encode() in Path("/proc/net/unix").read_bytes():
            return True
    return Path(path).exists()
