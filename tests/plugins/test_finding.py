"""Which plug-ins are found, and that a broken one stops nothing else."""

import os
import sys
import threading
from pathlib import Path

import pytest

import bcigui
from bcigui.log import log_file
from bcigui.paths import plugins_folder
from bcigui.plugin_host import faults, registry
from tests.helpers import command, command_json, install
from tests.plugins.helpers import problems

HEAD = "from bcigui.plugins import *\n"
TINY = HEAD + "@decoder({!r})\ndef make(sfreq, channels): ...\n"
TASK = HEAD + "@task('bad')\nclass Bad(Task):\n    def trial(self, target): ...\n    {}\n"


def test_the_command_lists_what_works_and_what_does_not():
    install("mdm"), install("pursuit"), install("broken", "import no_such_library")
    listed = command_json("plugins")
    assert listed["folder"] == str(Path(os.environ["BCIGUI_HOME"], "plugins"))
    broken, *others = [(p["name"], p["kind"], p["problem"]) for p in listed["plugins"]]
    assert others == [("mdm", "decoder", None), ("pursuit", "task", None)]
    assert broken[:2] == ("broken", None)
    assert "no_such_library" in broken[2] and "broken.py, line 1" in broken[2]
    assert "import no_such_library" in log_file().read_text("utf-8")


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("def make(:", "SyntaxError"),
        ("import sys; sys.exit(3)", "SystemExit: 3"),
        ("x = 1", "no @decoder and no @task"),
        (TINY.format("csp"), "of its own"),
        (TINY.format("My method"), "is no name"),
        (HEAD + "@decoder\ndef make(sfreq, channels): ...", "It has no name"),
        (HEAD + "@decoder('bad')\ndef make(): ...", "must take (sfreq, channels)"),
        (HEAD + "@decoder('bad', band=(30, 8))\ndef make(a, b): ...", "lower end first"),
        (TINY.format("bad") + "1 / 0", "ZeroDivisionError"),
        (TASK.format("duration = setting(1.0, 'For')"), "uses the name"),
        (TASK.format("size = setting(9, 'Size', limits=(1, 5))"), "between 1 and 5"),
        (TASK.format("size = setting([1], 'Size')"), "a number or text"),
        (TASK.format("trials = 'many'"), "Make it int"),
        (HEAD + "@task('bad')\nclass Bad(Task): ...", "no method trial"),
        (HEAD + "@task('cursor')\nclass Bad(Task): ...", "of its own"),
    ],
)
def test_a_broken_file_is_listed_and_stops_no_other(code, words):
    install("bad", code), install("good", TINY.format("good"))
    found = problems()
    assert words in found["bad"] and not found["good"]
    assert [*registry.usable("decoder"), *registry.usable("task")] == ["good"]


def test_two_of_one_name_are_both_refused(calibration):
    install("first", TINY.format("same")), install("second", TINY.format("same"))
    with pytest.raises(bcigui.BciguiError, match=r"first\.py.* and .*second\.py"):
        bcigui.train(calibration, method="same")


def test_a_file_that_hangs_is_listed_and_taken_once_it_has_loaded(monkeypatch):
    import bcigui.plugins  # noqa: F401  (so that the good file loads at once)

    monkeypatch.setattr(faults, "PATIENCE", 0.5)
    install("a", "import threading\ngo = threading.Event()\ngo.wait()\n" + TINY.format("late"))
    install("good", TINY.format("good"))
    assert "still loading" in problems()["a"] and not problems()["good"]
    assert "go.wait()" in log_file().read_text("utf-8")
    waiting = [thread for thread in threading.enumerate() if thread.name == "plug-in"]
    sys.modules["bcigui_plugins.a"].go.set()
    for thread in waiting:
        thread.join()
    assert problems() == {"late": "", "good": ""}


def test_an_edit_of_the_file_or_of_its_helper_is_noticed():
    def loaded():
        (plugin,) = registry.reload()
        return plugin.title, plugin.identity["checksum"]

    code = "from . import _names\n" + TINY.format("own").replace("'own'", "'own', title=_names.A")
    path, helper = install("own", code), install("_names", "A = 'one'")
    title, first = loaded()
    path.write_bytes(code.replace("\n", "\r\n").encode())
    assert (title, loaded()) == ("one", ("one", first))
    helper.write_text("A = 'two'")
    assert loaded()[0] == "two" and loaded()[1] != first
    path.unlink()
    assert registry.reload() == []


def package(folder):
    (folder / "our_lab").mkdir(parents=True)
    (folder / "our_lab/__init__.py").write_text("")
    (folder / "our_lab/decoders.py").write_text(
        install("mdm").read_text().replace(', version="1"', "")
    )
    (plugins_folder() / "mdm.py").unlink()
    about = folder / "our_lab-2.1.dist-info"
    about.mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: our-lab\nVersion: 2.1\n")
    (about / "entry_points.txt").write_text("[bcigui.plugins]\nour-lab = our_lab.decoders\n")
    return os.environ | {"PYTHONPATH": str(folder)}


def test_a_package_brings_its_plug_ins_and_a_model_names_it(calibration, tmp_path):
    env, model = package(tmp_path / "site"), tmp_path / "model.bcigui"
    flags = ("--method", "mdm", "--option", "metric=logeuclid", "--cv", "halves")
    done = command("train", calibration, "--out", model, *flags, env=env)
    assert 'version 2.1, from the package "our-lab"' in done.stdout, done.stderr
    assert "metric = logeuclid" in done.stdout
    refused = command("apply", model, calibration)
    assert refused.returncode == 2 and 'the package "our-lab". Install that' in refused.stderr


def test_nothing_is_loaded_from_a_study(tmp_path, monkeypatch):
    study = tmp_path / "study"
    package(study)
    (study / "dataset_description.json").write_text("{}")
    monkeypatch.syspath_prepend(study)  # as `python -m bcigui` does, if it is run there
    monkeypatch.setenv("BCIGUI_HOME", str(study / "home"))
    install("own", "raise SystemExit")
    assert ["no code is loaded from a study" in each for each in problems().values()] == [True] * 2
    assert "our_lab" not in sys.modules


def test_our_own_methods_load_no_plug_in(calibration):
    install("own", "raise SystemExit")
    bcigui.train(calibration, method="csp", cv="none")
    assert not registry.is_loaded()
