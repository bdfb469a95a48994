"""An error message for a user who has no terminal. It needs no Qt, which may be what failed."""

import contextlib
import shutil
import subprocess
import sys

_MB_ICONERROR, _MB_SETFOREGROUND = 0x10, 0x10000


def alert(message: str) -> None:
    """Show `message` in a box of the system's, if it has one, and wait until that is closed."""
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
