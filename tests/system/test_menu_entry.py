import configparser
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from bcigui.cli.main import main


@pytest.fixture
def linux_only(monkeypatch, tmp_path):
    if sys.platform != "linux":
        pytest.skip("only Linux has desktop entries")
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))


def test_the_entry_has_the_icon_and_the_demo_and_can_be_removed(linux_only, monkeypatch, capsys):
    monkeypatch.setattr(sys, "executable", '/my "lab"/100% $x/python')
    assert main(["menu-entry", "--json"]) == 0
    file = Path(json.loads(capsys.readouterr().out)["file"])
    entry = configparser.ConfigParser(interpolation=None)
    entry.read(file, encoding="utf-8")
    command = r'"/my \\"lab\\"/100%% \\$x/python" -P -m bcigui.cli.desktop'
    assert entry["Desktop Entry"]["Exec"] == command
    assert entry["Desktop Action demo"]["Exec"] == f"{command} --demo"
    assert Path(entry["Desktop Entry"]["Icon"]).is_file()
    if shutil.which("desktop-file-validate"):
        subprocess.run(["desktop-file-validate", file], check=True)
    assert main(["menu-entry", "--remove"]) == 0
    assert not file.exists()


def test_a_menu_that_cannot_be_written_is_named(linux_only, tmp_path, capsys):
    (tmp_path / "applications").touch()
    assert main(["menu-entry"]) == 2
    assert 'bcigui.desktop" cannot be written' in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "linux", reason="Linux has desktop entries")
def test_other_systems_are_told_that_the_command_is_for_linux(capsys):
    assert main(["menu-entry"]) == 2
    assert "is for Linux" in capsys.readouterr().err
