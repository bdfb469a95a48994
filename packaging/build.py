"""Builds the installer for Windows, on Linux: python3 packaging/build.py"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from licences import write_licences
from runtime import assemble
from tools import HERE, PROJECT, PYTHON, RUNTIME, conda_forge, find_uv, require, run

_ICON_SIZES = (16, 20, 24, 32, 48, 64, 256)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=PROJECT / "dist", help="default: dist")
    out = parser.parse_args().out.resolve()
    require("micromamba", "makensis", "icotool", "rsvg-convert")
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="bcigui-build-") as work:
        installer = build(Path(work), out)
    print(f"{installer} ({installer.stat().st_size / 1e6:.0f} MB)")


def build(work: Path, out: Path) -> Path:
    uv, conda, runtime = find_uv(work), work / "conda", work / RUNTIME
    conda_forge(conda, "--platform=win-64", f"python={PYTHON}")
    run(uv, "build", "--quiet", "--wheel", "--python", sys.executable, "--out-dir", work, PROJECT)
    (wheel,) = work.glob("*.whl")
    version = wheel.name.split("-")[1]
    assemble(runtime, conda, wheel, uv)
    write_licences(runtime / "licences", conda, runtime / "Lib" / "site-packages")
    shutil.copy(HERE / "warm_up.py", runtime)
    _draw_icon(runtime / "bcigui.ico", work)
    installer = work / f"bcigui-{version}-setup.exe"
    values = {
        "VERSION": version,
        "RUNTIME": RUNTIME,
        "FILES": runtime,
        "LICENCE": PROJECT / "LICENSE",
        "OUTPUT": installer,
    }
    definitions = (f"-D{name}={value}" for name, value in values.items())
    run("makensis", "-V2", "-WX", *definitions, HERE / "installer.nsi")
    return Path(shutil.move(installer, out / installer.name))


def _draw_icon(icon: Path, work: Path) -> None:
    pictures = [work / f"icon-{size}.png" for size in _ICON_SIZES]
    for size, picture in zip(_ICON_SIZES, pictures, strict=True):
        run("rsvg-convert", f"--width={size}", "-o", picture, PROJECT / "resources" / "icon.svg")
    run("icotool", "--create", "-o", icon, *pictures[:-1], f"--raw={pictures[-1]}")


if __name__ == "__main__":
    main()
