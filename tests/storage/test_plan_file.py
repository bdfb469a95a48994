import pytest

from bcigui.errors import BciguiError
from bcigui.paths import resource
from bcigui.storage.plan_file import keep_plan, load_plan, plan_files
from bcigui.training.methods.catalogue import check_plan
from bcigui.training.settings import settings_from


@pytest.mark.parametrize("path", sorted(resource("plans").iterdir()), ids=lambda path: path.stem)
def test_a_plan_that_is_shipped_survives_being_kept_in_a_study(path, tmp_path):
    plan = check_plan(load_plan(path))
    keep_plan(plan, tmp_path)
    assert plan_files(tmp_path)[0].is_relative_to(tmp_path)
    assert load_plan(plan_files(tmp_path)[0]) == plan
    assert 10 * 60 < plan.time_from(0) < 60 * 60


@pytest.mark.parametrize(
    ("stem", "wanted"),
    [
        ("dornhege", {"method": "csp-scp", "outliers": "off", "regularise": False}),
        ("krauledat", {"method": "prob", "outliers": "off", "best_pair": True}),
        ("d2", {"method": "lrp", "outliers": "off", "cv": "10x10"}),
        ("galan", {"cv": "last-quarter", "window": (1, 7)}),
        ("eichin", {"two_bands": [(8, 13), (20, 30)], "window": (0, 4)}),
        ("devlaminck", {"search_around_key": True, "outliers": "worst", "cv": "halves"}),
    ],
)
def test_a_papers_plan_trains_as_the_paper_does(stem, wanted):
    steps = load_plan(resource("plans") / f"papers-{stem}.toml").steps
    settings = settings_from(next(step.settings for step in steps if step.kind == "training"))
    assert {name: getattr(settings, name) for name in wanted} == wanted
    assert not (settings.drop_bad_channels or settings.regress_eog)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name = 'a'", "no steps"),
        ("format = 2", "newer bcigui"),
        ("[[steps]]\ntraining = {}", "no name"),
        ("name = 'a'\nsteps = [3]", "Step 1"),
        ("name = 'a'\n[[steps]]\nruns = 2", "Step 1: Give it either"),
        ("name = 'a'\n[[steps]]\nprotocol = {paradigm = 'rest', eyes = 'shut'}", "open and closed"),
        ("name = 'a'\n[[steps]]\nruns = 0\nprotocol = {paradigm = 'rest'}", "0 runs"),
        ("name = 'a'\n[[steps]]\nlearner = 'x'\nprotocol = {paradigm = 'cursor'}", "not one of"),
        ("name = 'a'\n[[steps]]\ntraining = {method = 'best'}", "no method"),
        ("name = 'a'\n[[steps]]\ntraining = {bands = 1}", "no setting bands"),
        ("name = 'a'\n[[steps]]\ntraining = {band = 1}", "wrong kind"),
        ("name = 'a'\n[[steps]]\ntraining = {}\nwith_feedback = 'true'", "without quotes"),
    ],
)
def test_a_faulty_plan_is_refused_with_the_cause(tmp_path, text, cause):
    (tmp_path / "plan.toml").write_text(text, "utf-8")
    with pytest.raises(BciguiError, match=cause):
        check_plan(load_plan(tmp_path / "plan.toml"))
