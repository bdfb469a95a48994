"""Installs a built installer under Wine, uses it as an experimenter would, and uninstalls it."""

import argparse
import hashlib
import json
import shutil
import subprocess
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

from runtime import search_path
from tools import PROJECT, require
from wine import WORKAROUNDS, Wine, windows_path, wine_in

_PATIENCE = 600  # s
_SHORTCUTS = ["bcigui demo.lnk", "bcigui licences.lnk", "bcigui.lnk"]
_SOME_LIBRARIES = ("python", "brainflow", "pynput", "skops", "prettytable")
_UNINSTALL_KEY = r"HKCU\Software\Microsoft\Windows\CurrentVersion\Uninstall\bcigui"
_LAB_PACKAGE = {  # the files of a wheel
    "lab.py": "from bcigui.plugins import decoder\ndecoder('lab')(lambda sfreq, channels: None)\n",
    "lab-1.dist-info/METADATA": "Metadata-Version: 2.1\nName: lab\nVersion: 1\n"
    "Requires-Dist: scikit-learn\n",  # which pip must find installed
    "lab-1.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    "lab-1.dist-info/entry_points.txt": "[bcigui.plugins]\nlab = lab\n",
    "lab-1.dist-info/RECORD": "",
}


def expect(fact: object, otherwise: str) -> None:
    if not fact:
        raise SystemExit(f"FAILED: {otherwise}")


def wait_for(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + _PATIENCE
    while not condition():
        expect(time.monotonic() < deadline, f"waited in vain for {what}")
        time.sleep(0.5)


class Trial:
    """Each public method is a step, and relies on those before it."""

    def __init__(self, wine: Wine, installer: Path, pictures: Path) -> None:
        self._wine, self._installer, self._pictures = wine, installer, pictures
        self._menu = wine.profile / "AppData/Roaming/Microsoft/Windows/Start Menu/Programs/bcigui"
        self._home = wine.profile / "AppData/Local/bcigui"
        self._documents = wine.profile / "Documents"
        self._study = self._documents / "脑机接口 study 1"

    def install(self) -> None:
        runtime = self._wine.runtime
        self._wine.run(self._installer, "/S")
        expect(sorted(file.name for file in self._menu.iterdir()) == _SHORTCUTS, "the Start menu")
        listed = (runtime / "licences" / "README.txt").read_text(encoding="utf-8")
        expect(all(name in listed for name in _SOME_LIBRARIES), "the licences")
        for_wine = [*runtime.rglob("sitecustomize*"), *runtime.rglob("ucrtbase.dll")]
        expect(not for_wine and (runtime / "DLLs/_wmi.pyd").exists(), "a workaround has shipped")
        with search_path(runtime).open("a", encoding="utf-8") as file:
            file.write(f"{windows_path(WORKAROUNDS)}\nimport site\n")

    def rehearse_at_two_scales(self) -> None:
        for percent, study in ((150, self._documents / "large"), (100, self._study)):
            scale = ("/v", "LogPixels", "/t", "REG_DWORD", "/d", str(96 * percent // 100), "/f")
            self._wine.run("reg", "add", r"HKCU\Control Panel\Desktop", *scale)
            self._wine.shut_down()
            self._wine.boot()
            self._without_console("-m", "bcigui.cli.desktop", "rehearse", "--out", study)
            pictures = next(study.rglob("pictures"), None)
            expect(pictures and (pictures / "4-feedback.png").exists(), self._log())
            shutil.copytree(str(pictures), self._pictures / str(percent))

    def train_inspect_and_report(self) -> None:
        file = self._wine.drive / "found.json"
        self._without_console(WORKAROUNDS / "use_the_window.py", self._study, file)
        found = json.loads(file.read_bytes())
        expect(not found["error"], found["error"] + self._log())
        expect(not found["has_console"], "the program had a console")
        expect(found["package"].startswith(windows_path(self._wine.runtime)), found["package"])
        expect(b"data:image/png" in (self._study / "报告 1.html").read_bytes(), "the report")

    def use_the_command_prompt(self) -> None:
        model = self._study / "模型 ←.bcigui"
        command = ("train", "*imagery*.vhdr", "--out", model)
        folder = self._study / "sub-good" / "ses-01" / "eeg"
        self._wine.environment["WINEPATH"] = windows_path(self._wine.installed)
        output = self._wine.run("cmd", "/c", "bcigui", *command, cwd=folder)
        expect(model.exists() and model.name in output, output)

    def use_plugins(self) -> None:
        folder = self._home / "plugins"
        folder.mkdir(parents=True, exist_ok=True)
        for name in ("mdm.py", "pursuit.py"):
            source = (PROJECT / "examples" / name).read_text(encoding="utf-8")
            (folder / name).write_text(source, encoding="utf-8", newline="\r\n")
        (folder / "broken.py").write_text("import what_nobody_has\n", encoding="utf-8")
        found = self._plugins()
        expect("what_nobody_has" in (found.pop("broken", None) or ""), "the broken plug-in")
        expect(found == {"mdm": None, "pursuit": None}, f"the plug-ins: {found}")
        study = self._documents / "plug-ins"
        command = ("rehearse", "--method", "mdm", "--task", "pursuit", "--out", study)
        self._without_console("-m", "bcigui.cli.desktop", *command)
        expect(any(study.rglob("4-feedback.png")), self._log())
        expect(any(study.rglob("*pursuit*.vhdr")), "no run of the plug-in's task")

    def add_a_package_with_pip(self) -> None:
        wheel = self._wine.drive / "lab-1-py3-none-any.whl"
        with zipfile.ZipFile(wheel, "w") as file:
            for name, text in _LAB_PACKAGE.items():
                file.writestr(name, text)
        python = self._wine.runtime / "python.exe"
        self._wine.run(python, "-m", "pip", "install", "--no-index", wheel)
        found = self._plugins()
        expect(found.get("lab", "missing") is None, f"the plug-ins: {found}")

    def see_an_error_at_the_start(self) -> None:
        self._wine.open(self._wine.runtime / "pythonw.exe", "-m", "bcigui.cli.desktop", "--wrong")
        wait_for(self._windows, "the message box")
        self._log_off()

    def log_off_during_a_run_of_the_demo(self) -> None:
        def press_the_blue_button() -> bool:
            for window in self._windows():
                self._xdotool("windowfocus", window, "key", "ctrl+Return")
            time.sleep(3)
            return any(demo.rglob("*.journal"))

        demo = self._documents / "bcigui-demo"
        self._wine.open(self._menu / "bcigui demo.lnk")
        wait_for(press_the_blue_button, "a run")
        wait_for(lambda: any(demo.rglob("*.vhdr")), "samples")
        self._wine.run(self._installer, "/S", status=4)  # it must not pull the run's files away
        expect(any(demo.rglob("*.journal")), "the run has ended too early for this check")
        self._log_off()
        expect(not any(demo.rglob("*.journal")), "the run was cut off")
        expect(b"interrupted" not in next(demo.rglob("*_eeg.json")).read_bytes(), "interrupted")

    def keep_preferences(self) -> None:
        self._wine.open(self._menu / "bcigui.lnk")
        wait_for(self._windows, "the window")
        time.sleep(5)
        self._log_off()
        expect((self._home / "preferences.json").exists(), "no preferences were saved")

    def install_again(self) -> None:
        shutil.copytree(self._study, self._wine.installed / "a study in a poor place")
        (outdated := self._wine.runtime / "Lib/site-packages/bcigui/outdated.py").touch()
        before = self._user_files()
        self._wine.run(self._installer, "/S")
        expect(not outdated.exists(), "a file of the older version has stayed")
        expect(self._user_files() == before, "the user's files have changed")

    def uninstall(self) -> None:
        before = self._user_files()
        self._wine.run(self._wine.installed / "Uninstall bcigui.exe", "/S")
        wait_for(lambda: not self._menu.exists(), "the uninstaller")  # it runs as a copy of itself
        self._wine.run("reg", "query", _UNINSTALL_KEY, status=1)
        left = [path.name for path in self._wine.installed.iterdir()]
        expect(left == ["a study in a poor place"], f"left behind: {left}")
        expect(self._user_files() == before, "the user's files have changed")

    def _without_console(self, *arguments: str | Path) -> None:
        self._wine.open("/wait", self._wine.runtime / "pythonw.exe", *arguments)

    def _plugins(self) -> dict[str, str | None]:
        """Return the problem of each plug-in, by name."""
        listed = json.loads(self._wine.run("cmd", "/c", "bcigui", "plugins", "--json"))
        return {plugin["name"]: plugin["problem"] for plugin in listed["plugins"]}

    def _log_off(self) -> None:
        self._wine.run("wineboot", "--end-session", "--force", "--kill", "--shutdown")
        self._wine.shut_down()
        self._wine.boot()

    def _windows(self) -> list[str]:
        return self._xdotool("search", "--onlyvisible", "--name", "^bcigui$").split()

    def _xdotool(self, *words: str) -> str:
        options = {"env": self._wine.environment, "capture_output": True, "text": True}
        return subprocess.run(["xdotool", *words], **options).stdout

    def _user_files(self) -> dict[Path, bytes]:
        folders = (self._documents, self._home, self._wine.installed / "a study in a poor place")
        files = (path for folder in folders for path in folder.rglob("*") if path.is_file())
        return {file: hashlib.sha256(file.read_bytes()).digest() for file in files}

    def _log(self) -> str:
        log = self._home / "bcigui.log"
        return log.read_text(encoding="utf-8") if log.exists() else "Nothing is in bcigui.log."


STEPS = [step for name, step in vars(Trial).items() if not name.startswith("_")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("installer", type=Path)
    parser.add_argument("work", type=Path, help="a new folder, for Wine and the pictures")
    arguments = parser.parse_args()
    if arguments.work.exists():
        parser.error(f'"{arguments.work}" exists. Name a new folder.')
    require("xdotool")
    with wine_in(arguments.work) as wine:
        trial = Trial(wine, arguments.installer, arguments.work / "pictures")
        for step in STEPS:
            started = time.monotonic()
            step(trial)
            name = step.__name__.replace("_", " ")
            print(f"passed: {name} ({time.monotonic() - started:.0f} s)", flush=True)
    print(f"Now look at the pictures of every tab in {arguments.work / 'pictures'}.")


if __name__ == "__main__":
    main()
