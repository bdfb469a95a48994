"""Runs this checkout's tests under Wine, with the Python and the libraries of an installer.

Further arguments go to pytest.
"""

import argparse
import os
import shutil
import sys
import tomllib
from pathlib import Path

from runtime import search_path
from tools import PROJECT, find_uv, install_wheels
from wine import WORKAROUNDS, Wine, windows_path, wine_in


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("installer", type=Path)
    parser.add_argument("work", type=Path, help="a folder for Wine; a second run uses it again")
    arguments, for_pytest = parser.parse_known_args()
    with wine_in(arguments.work) as wine:
        tools = wine.drive / "test-tools"
        if not tools.exists():
            _install(wine, arguments.installer, tools, arguments.work)
        folders = (WORKAROUNDS, PROJECT, wine.runtime / "Lib" / "site-packages", tools)
        wine.environment["PYTHONPATH"] = ";".join(map(windows_path, folders))
        wine.environment["JOBLIB_TEMP_FOLDER"] = "C:\\"  # joblib fails in one that is not ASCII
        if data := os.environ.get("BCIGUI_DATA"):
            wine.environment["BCIGUI_DATA"] = windows_path(Path(data))
        command = ("-u", "-m", "pytest", "-p", "no:cacheprovider", "--timeout=900", *for_pytest)
        with wine.start(wine.runtime / "python.exe", *command, cwd=PROJECT) as pytest:
            assert pytest.stdout
            for line in pytest.stdout:
                print(line, end="", flush=True)
        return pytest.returncode


def _install(wine: Wine, installer: Path, tools: Path, work: Path) -> None:
    wine.run(installer, "/S")
    shutil.rmtree(wine.runtime / "Lib" / "site-packages" / "bcigui")
    search_path(wine.runtime).unlink()  # the tests steer their children through the environment
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    install_wheels(find_uv(work), tools, *project["optional-dependencies"]["test"])


if __name__ == "__main__":
    sys.exit(main())
