"""The programs that the scripts of this folder run."""

import shutil
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
PROJECT = HERE.parent
PYTHON = "3.12"
RUNTIME = "bcigui-python"  # the folder that the installer owns, and replaces whole

_DEBIAN_PACKAGES = {
    "makensis": "nsis",
    "icotool": "icoutils",
    "rsvg-convert": "librsvg2-bin",
    "wine": "wine wine64",
    "Xvfb": "xvfb",
    "xdotool": "xdotool",
}


def require(*programs: str) -> None:
    """Stop, with the commands that install them, if any of `programs` is missing."""
    missing = [program for program in programs if not shutil.which(program)]
    packages = [_DEBIAN_PACKAGES[name] for name in missing if name in _DEBIAN_PACKAGES]
    cures = [f"  sudo apt install {' '.join(packages)}"] if packages else []
    if "micromamba" in missing:
        cures.append("  install micromamba, the package manager for conda-forge")
    if missing:
        sys.exit("\n".join([f"Not found: {', '.join(missing)}. To go on:", *cures]))


def run(*command: str | Path) -> None:
    if status := subprocess.run(command, check=False).returncode:
        sys.exit(f"{Path(command[0]).name} has failed with status {status}.")


def conda_forge(folder: Path, *arguments: str) -> None:
    """Make an environment of packages from conda-forge."""
    options = ("--quiet", "--yes", "--always-copy", "--override-channels", "--channel=conda-forge")
    run("micromamba", "create", *options, "--prefix", folder, *arguments)


def find_uv(work: Path) -> Path:
    """Unlike pip, uv reads the conditions on a dependency for the system that it installs for."""
    if found := shutil.which("uv"):
        return Path(found)
    conda_forge(work / "uv", "uv")
    return work / "uv" / "bin" / "uv"


def install_wheels(uv: Path, target: Path, *requirements: str | Path) -> None:
    """Unpack wheels for 64-bit Windows, and all that they depend on, into `target`."""
    system = ("--python-platform=x86_64-pc-windows-msvc", f"--python-version={PYTHON}")
    options = ("--quiet", "--only-binary=:all:", "--link-mode=copy", f"--python={sys.executable}")
    limits = ("--constraints", (HERE / "constraints.txt").as_uri())
    run(uv, "pip", "install", *system, *options, *limits, "--target", target, *requirements)
    shutil.rmtree(target / "bin", ignore_errors=True)  # launchers for the wrong system
