import base64
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import pytest

from bcigui.decoding.history import FittedRun, History
from bcigui.eeg.events import Trial
from bcigui.eeg.identity.person import Person
from bcigui.eeg.run_record import ElectrodeFailure, RunRecord
from bcigui.errors import BciguiError, Notice
from bcigui.session.files.entries import FileEntry
from bcigui.session.files.recording_file import RecordingFile
from bcigui.ui.results.report import write_report
from bcigui.ui.results.report_process import write_report_apart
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


def row(name, hits=0, misses=0, n_void=0, **about):
    """Return a feedback run that the planted model drove."""
    outcomes = [Trial(side, side) for side in ("left", "right") * (hits // 2)]
    outcomes += [Trial("left", "right")] * misses
    outcomes += [Trial("right", "", "disturbed")] * n_void
    record = RunRecord(
        "feedback", classes=("left", "right"), model_id=trained().model.id, completed=True,
        n_trials=hits + misses, n_void=n_void, trials=tuple(outcomes), bits_per_minute=4.21,
    )  # fmt: skip
    return FileEntry(RecordingFile(Path(name)), record=replace(record, **about))


def test_the_report_says_that_the_eeg_was_simulated(qapp, tmp_path):
    history = History(runs=(FittedRun("run-1", source_kind="simulator"),))
    for model, is_said in ((trained().model, 0), (replace(trained().model, history=history), 1)):
        write_report(tmp_path / "a.html", model, None)
        assert (
            sum("EEG was simulated" in text for text in Page(tmp_path / "a.html").texts) == is_said
        )


def test_the_report_holds_everything_in_one_file(qapp, tmp_path):
    model, outcome = trained().model, trained().evidence
    model = replace(model, history=replace(model.history, person=Person("07")))
    runs = [
        row("one", 18, 1, 1, source="actiCHamp"),
        row("two", deviations=("aborted",), note="Tired"),
        row("of another model", 2, model_id="other"),
        row("a bad one", 2, deviations=("excluded",)),
    ]
    write_report(tmp_path / "a.html", model, outcome, "model-02", runs)
    page = Page(tmp_path / "a.html")
    facts = [text for label, text in outcome.facts if label != "Files"]
    for text in (model.verdict, "run-1", *facts, "Live window", "1 s", __version__):
        assert text in page.texts
    first = page.texts.index("one")
    assert page.texts[first + 1 : first + 6] == ["actiCHamp", "19", "1", "90\xa0%", "4.2"]
    assert page.texts[first + 6].startswith("Works well. 1 void trial counts as a miss")
    assert "(aborted) Tired" in page.texts
    assert {"of another model", "a bad one"}.isdisjoint(page.texts)
    assert "Feedback runs of this model that were unticked, and are not listed: 1." in page.texts
    assert "Report on model-02 of subject 07" in page.texts
    pictures = [base64.b64decode(link.split(",")[1]) for link in page.links]
    assert len(pictures) == len(outcome.figures)
    assert all(picture.startswith(b"\x89PNG") for picture in pictures)


def test_failed_electrodes_are_listed_once_for_every_kind_of_run(qapp, tmp_path):
    def run(channel, time):
        return {"electrode_failures": (ElectrodeFailure(channel, "flat", time),)}

    runs = [
        row("run-1", model_id="", **run("Pz", 7)),
        row("cursor", **run("C3", 65.2)),
        row("older"),
    ]
    write_report(tmp_path / "a.html", trained().model, None, runs=runs)
    texts = Page(tmp_path / "a.html").texts
    rows = texts[texts.index("run-1") : texts.index("Data and validation")]
    assert rows == ["run-1", "Pz", "flat", "0:07", "cursor", "C3", "flat", "1:05"]


def test_a_hit_rate_on_the_training_data_proves_nothing(qapp, tmp_path):
    runs = [row("replay", 20, deviations=("seen_in_training",))]
    write_report(tmp_path / "a.html", trained().model, None, runs=runs)
    assert any(text.startswith("No proof of skill") for text in Page(tmp_path / "a.html").texts)


def test_names_and_markers_stay_text(qapp, tmp_path):
    runs = (FittedRun(MARKUP), FittedRun("not unicode \udcff"))
    history = History(Person(MARKUP), runs=runs, settings={"exclude": MARKUP})
    model = replace(
        trained().model, classes=(MARKUP, "b"), history=history, warnings=(Notice("x", MARKUP),)
    )
    outcome = replace(
        trained().evidence,
        facts=(("Events", MARKUP),),
        figures=(replace(trained().evidence.figures[0], title=MARKUP),),
    )
    write_report(
        tmp_path / "a.html", model, outcome, MARKUP, [row(MARKUP, note=MARKUP, model_id=model.id)]
    )
    page = Page(tmp_path / "a.html")
    assert "script" not in page.tags
    assert page.texts.count(MARKUP) == 7


def test_a_model_without_evidence_has_a_report_too(qapp, tmp_path):
    write_report(tmp_path / "a.html", trained().model, None)
    page = Page(tmp_path / "a.html")
    assert trained().model.verdict in page.texts and not page.links


def test_a_path_that_cannot_be_written_is_named(qapp, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(BciguiError, match=r"a\.html"):
        write_report(tmp_path / "file" / "a.html", trained().model, None)


def test_another_process_writes_it_without_a_display(tmp_path, monkeypatch):
    outcome = replace(trained().evidence, figures=trained().evidence.figures[:1])
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    write_report_apart(tmp_path / "a.html", trained().model, outcome)
    assert len(Page(tmp_path / "a.html").links) == 1
    with pytest.raises(BciguiError, match=r"b\.html"):
        write_report_apart(tmp_path / "a.html" / "b.html", trained().model, None)
