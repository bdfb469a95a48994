"""The manual's examples run, its links lead somewhere, and it knows every flag."""

import argparse
import inspect
import pydoc
import re
from pathlib import Path

import pytest

import bcigui
from bcigui import estimators, plugins
from bcigui.cli.parser import build_parser
from tests.helpers import background, unique

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]


def text(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def run_example(word, replacements):
    code = next(c for c in re.findall(r"```python\n(.*?)```", text("python.md"), re.S) if word in c)
    for old, new in replacements.items():
        code = code.replace(f'"{old}"', repr(str(new)))
    exec(code, names := {})
    return names


def test_the_training_example(calibration, tmp_path):
    files = {"calibration.vhdr": calibration, "model.bcigui": tmp_path / "model.bcigui"}
    names = run_example("Decoder", files)
    assert names["hits"] >= 21
    assert names["best"] in ("left", "right")


def test_the_learning_example(calibration, tmp_path):
    files = {"calibration.vhdr": calibration, "model.bcigui": tmp_path / "model.bcigui"}
    assert run_example("starter", files)["hits"] >= 19
    assert bcigui.load_model(files["model.bcigui"]).summary["n_trials"] == 24


def test_the_worked_example_gives_the_figures_that_it_states(real_data):
    first, second, third = (real_data / "imagery" / f"S007R{n:02d}.edf" for n in (4, 8, 12))
    model = bcigui.train([first, second], {"left": "T1", "right": "T2"})
    assert f"with {100 * model.summary['accuracy']:.0f} % of the trials" in text("example.md")
    assert [warning["code"] for warning in model.summary["warnings"]] == ["eye_movements"]
    assert sum(trial.label == trial.predicted for trial in bcigui.apply(model, third)) == 15


def test_the_menu_example(calibration):
    assert run_example("bcigui.Menu", {"calibration.vhdr": calibration})["chosen"] == ["water"]


def test_the_estimator_example(calibration):
    assert run_example("make_pipeline", {"calibration.vhdr": calibration})["accuracy"] > 0.75


def test_the_lsl_example(model_file):
    name, output = unique("simulator"), unique("control")
    with (
        background("stream", "--name", name),
        background("decode", model_file, "--stream", name, "--name", output),
    ):
        names = run_example("pylsl", {"bcigui-control": output})
    assert names["classes"] == ["left", "right"]
    assert names["position"] != 0


def test_the_public_api_is_documented():
    for name in (*bcigui.__all__, *estimators.__all__):
        assert re.search(rf"`(bcigui\.)?{name}\b", text("python.md")), name
    assert all(f"`{name}`" in text("extending.md") for name in plugins.__all__)


def test_help_explains_every_parameter():
    assert "Train a model and validate it" in pydoc.render_doc(bcigui)
    public = [
        getattr(module, name) for module in (bcigui, estimators, plugins) for name in module.__all__
    ]
    for each in filter(callable, public):
        if each is not bcigui.BciguiError:
            listed = re.findall(r"^\**(\w+)(?: :|$)", inspect.getdoc(each), re.M)
            assert set(inspect.signature(each).parameters) <= set(listed), each


def test_the_api_refuses_an_unknown_setting(calibration):
    with pytest.raises(bcigui.BciguiError, match="no setting bands"):
        bcigui.train(calibration, bands=(8, 30))


def test_every_flag_is_documented():
    commands = next(a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, parser in commands.choices.items():
        assert f"## {name}\n" in text("commands.md")
        for flags in (action.option_strings for action in parser._actions[1:]):
            assert not flags or any(flag in text("commands.md") for flag in flags), flags


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
