import base64
import os
import pickle
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser

import pytest

from bcigui.errors import BciguiError, Notice
from bcigui.ui.report import write_report
from bcigui.version import __version__
from tests.analysis.planted import trained

MARKUP = '"><script>alert(1)</script>{{ 7 * 7 }}'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts += [data.strip()] if data.strip() else []


def test_the_report_holds_everything_in_one_file(qapp, tmp_path):
    model, outcome = trained().model, trained().outcome
    cursor = {"n_trials": 20, "hits": 17, "hit_rate": 0.85, "bits_per_minute": 4.21, "duration": 90}
    free = {"n_trials": 0, "hit_rate": 0.0, "aborted": True, "note": "Tired"}
    write_report(tmp_path / "a.html", model, outcome, [("one", cursor), ("two", free)])
    page = Page(tmp_path / "a.html")
    facts = [text for label, text in outcome.facts if label != "Files"]
    for text in (outcome.verdict, "run-1", *facts, "Live window", "1 s", __version__):
        assert text in page.texts
    first = page.texts.index("one")
    assert page.texts[first + 2 : first + 7] == ["1.5 min", "20", "17", "85\xa0%", "4.2"]
    assert page.texts[first + 11 : first + 16] == ["0", "–", "–", "–", "Aborted. Tired"]
    pictures = [base64.b64decode(link.split(",")[1]) for link in page.links]
    assert len(pictures) == len(outcome.figures)
    assert all(picture.startswith(b"\x89PNG") for picture in pictures)


def test_failed_electrodes_are_listed_once_for_every_kind_of_run(qapp, tmp_path):
    def run(channel, time):
        return {"electrode_failures": [{"channel": channel, "fault": "flat", "time": time}]}

    feedback = [("cursor", run("C3", 65.2))]
    runs = [("imagery", run("Pz", 7)), *feedback, ("older", {})]
    write_report(tmp_path / "a.html", trained().model, None, feedback, runs)
    texts = Page(tmp_path / "a.html").texts
    rows = texts[texts.index("imagery") : texts.index("Data and validation")]
    assert rows == ["imagery", "Pz", "flat", "0:07", "cursor", "C3", "flat", "1:05"]


def test_a_hit_rate_on_the_training_data_is_called_optimistic(qapp, tmp_path):
    run = {"n_trials": 10, "hit_rate": 1.0, "seen_in_training": True}
    write_report(tmp_path / "a.html", trained().model, None, [("replay", run)])
    assert any(text.startswith("100\xa0% (optimistic") for text in Page(tmp_path / "a.html").texts)


def test_names_and_markers_stay_text(qapp, tmp_path):
    summary = {"files": [MARKUP, "not unicode \udcff"], "settings": {"exclude": MARKUP}}
    model = replace(trained().model, classes=(MARKUP, "b"), summary=summary)
    outcome = replace(
        trained().outcome,
        facts=(("Events", MARKUP),),
        warnings=(Notice("x", MARKUP),),
        figures=(replace(trained().outcome.figures[0], title=MARKUP),),
    )
    write_report(tmp_path / "a.html", model, outcome, [(MARKUP, {"note": MARKUP})])
    page = Page(tmp_path / "a.html")
    assert "script" not in page.tags
    assert page.texts.count(MARKUP) == 7


def test_a_model_without_evidence_has_a_report_too(qapp, tmp_path):
    write_report(tmp_path / "a.html", trained().model, None)
    page = Page(tmp_path / "a.html")
    assert trained().outcome.verdict in page.texts and not page.links


def test_a_path_that_cannot_be_written_is_named(qapp, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(BciguiError, match=r"a\.html"):
        write_report(tmp_path / "file" / "a.html", trained().model, None)


def test_it_needs_no_display(tmp_path):
    outcome = replace(trained().outcome, figures=trained().outcome.figures[:1])
    code = (
        "import pickle, sys; from bcigui.ui.report import write_report; "
        "write_report(*pickle.load(sys.stdin.buffer))"
    )
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    subprocess.run(
        [sys.executable, "-c", code],
        input=pickle.dumps((tmp_path / "a.html", trained().model, outcome)),
        env={name: value for name, value in os.environ.items() if name not in screens},
        check=True,
    )
    assert len(Page(tmp_path / "a.html").links) == 1
