"""A new Windows of its own for the checks: a Wine prefix, on a virtual screen."""

import contextlib
import os
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from tools import HERE, PROJECT, RUNTIME, conda_forge, require

# So the installed copy's path has a space and is not ASCII. Wine's shortcuts cannot hold Chinese.
USER = "Zoë Müller"
WORKAROUNDS = HERE / "under_wine"
_LONGEST = 1800  # s for one program
_LIBRARIES = (
    "mscoree,mshtml,winemenubuilder.exe,winedbg.exe=",  # no prompts, and no entries in our menu
    "wbemprox=",  # Wine 8 aborts in Python's WMI query, without which `platform` does as well
    "ucrtbase=n,b",  # Microsoft's, because Wine's lacks the complex functions that NumPy needs
)


def windows_path(path: Path) -> str:
    drive, found, rest = str(path.resolve()).partition("/drive_c/")
    return (f"C:/{rest}" if found else f"Z:{drive}").replace("/", "\\")


def _words(command: tuple[str | Path, ...]) -> list[str]:
    return [windows_path(word) if isinstance(word, Path) else word for word in command]


class Wine:
    def __init__(self, prefix: Path, display: str) -> None:
        self.drive = prefix / "drive_c"
        self.profile = self.drive / "users" / USER
        self.installed = self.profile / "AppData/Local/Programs/bcigui"
        self.runtime = self.installed / RUNTIME
        self.environment = {
            "PATH": os.environ["PATH"],
            "HOME": str(prefix.parent),
            "USER": USER,
            "LANG": "C.UTF-8",
            "DISPLAY": display,
            "WINEPREFIX": str(prefix),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": ";".join(_LIBRARIES),
            "LSLAPICFG": r"C:\lsl_loopback.cfg",
        }

    def start(self, *command: str | Path, cwd: Path | None = None) -> "subprocess.Popen[str]":
        """Pipes on both sides: given a file of Linux's, Python stops with WinError 6."""
        return subprocess.Popen(
            ["wine", *_words(command)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            cwd=cwd or self.drive,
            env=self.environment,
            encoding="utf-8",
            errors="replace",
        )

    def run(self, *command: str | Path, cwd: Path | None = None, status: int = 0) -> str:
        """Return what a program has printed. Stop unless it ends with `status`."""
        process = self.start(*command, cwd=cwd)
        output, _ = process.communicate(timeout=_LONGEST)
        if process.returncode != status:
            raise SystemExit(f"{command} has ended with status {process.returncode}.\n{output}")
        return output

    def open(self, *command: str | Path) -> None:
        """Start a program as Explorer does: with no console, and no standard streams."""
        self._quietly("wine", "start", *_words(command))

    def set_up(self, work: Path) -> None:
        # Wine's services outlive this first call, and would hold a pipe open.
        self._quietly("wine", "winecfg", "-v", "win10")
        for folder in self.profile.iterdir():
            if folder.is_symlink():  # Documents and the like, which Wine shares with Linux
                folder.unlink()
                folder.mkdir()
        conda_forge(work / "ucrt", "--platform=win-64", "ucrt")
        shutil.copy(work / "ucrt" / "ucrtbase.dll", self.drive / "windows" / "system32")
        shutil.copy(PROJECT / "tests" / "lsl_loopback.cfg", self.drive)
        for font in Path("/usr/share/fonts").rglob("DejaVuSans*.ttf"):  # for Qt without a screen
            shutil.copy(font, self.drive / "windows" / "Fonts")

    def boot(self) -> None:
        self._quietly("wineserver", "--persistent")
        self._quietly("wine", "wineboot")

    def shut_down(self) -> None:
        """End the programs of this prefix, and no others."""
        self._quietly("wineserver", "--kill")
        self._quietly("wineserver", "--wait")

    def _quietly(self, *command: str) -> None:
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        subprocess.run(command, env=self.environment, timeout=_LONGEST, **streams)


@contextlib.contextmanager
def wine_in(work: Path) -> Iterator[Wine]:
    """Yield a running Wine whose files are in `work`. An earlier one there is used again."""
    require("wine", "Xvfb", "micromamba")
    prefix = work.resolve() / "prefix"
    is_new = not prefix.exists()
    prefix.mkdir(parents=True, exist_ok=True)
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "2560x1440x24", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as screen:
        assert screen.stdout
        wine = Wine(prefix, f":{int(screen.stdout.readline())}")
        try:
            if is_new:
                wine.set_up(work)
                wine.shut_down()
            wine.boot()
            yield wine
        finally:
            wine.shut_down()
            screen.terminate()
