import json
from pathlib import Path

import pytest

from bcigui.errors import BciguiError
from bcigui.paradigms.calibration.imagery import ImageryProtocol
from bcigui.paradigms.catalogue import PARADIGMS, PREPARATIONS
from bcigui.paradigms.description import DEMO
from bcigui.storage.protocol_file import from_mapping, load_protocol, save_protocol, to_mapping

SAMPLE = Path(__file__).parents[1] / "samples" / "protocol-format-1.toml"
HEAD = 'paradigm = "imagery"\n'


def load(folder, text, encoding="utf-8"):
    path = folder / "my protocol.toml"
    path.write_bytes(text.encode(encoding))
    return load_protocol(path)


@pytest.mark.parametrize("name", PARADIGMS)
def test_presets_are_the_defaults_and_a_demo_that_survives_saving(name, tmp_path):
    assert (DEMO in PARADIGMS[name].presets) == (name not in PREPARATIONS)
    assert PARADIGMS[name].preset() == PARADIGMS[name].protocol()
    demo = PARADIGMS[name].preset(DEMO)
    save_protocol(demo, tmp_path / "протокол.toml")
    assert load_protocol(tmp_path / "протокол.toml") == demo
    assert from_mapping(json.loads(json.dumps(to_mapping(demo)))) == demo


def test_the_imagery_demo_takes_about_100_seconds():
    demo = PARADIGMS["imagery"].preset(DEMO)
    assert demo.n_trials == 24 and demo.runs * demo.duration == pytest.approx(100, abs=5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_of_format_1_opens_as_windows_saves_it(encoding, tmp_path):
    protocol = load(tmp_path, SAMPLE.read_text("utf-8").replace("\n", "\r\n"), encoding)
    assert (protocol.classes, protocol.blank_time) == (("right", "foot"), (1.0, 2.5))
    assert (protocol.cue_time, protocol.name_foot) == (4.25, "Fuß")


def test_letter_case_and_decimal_commas_do_not_matter(tmp_path):
    text = 'Paradigm = "Imagery"\nCUE_TIME = 2,5\nclasses = ["Left", "FOOT"]\nruns = 2.0'
    assert load(tmp_path, text) == ImageryProtocol(cue_time=2.5, classes=("left", "foot"), runs=2)


def test_cyrillic_opens_as_unicode_and_is_refused_in_a_code_page(tmp_path):
    text = HEAD + 'end_text = "Спасибо"'
    assert load(tmp_path, text).end_text == "Спасибо"
    with pytest.raises(BciguiError, match="Save it as UTF-8"):
        load(tmp_path, text, "cp1251")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (HEAD + "cue_time = [", "not valid TOML"),
        (HEAD + "trials_per_class = 1,000", "line 2"),
        (HEAD + "format = 2\nnew_setting = 1", "newer bcigui"),
        ("runs = 2", "names no paradigm"),
        ('paradigm = "p300"', "imagery, typing"),
        (HEAD + "cue_tme = 3", 'Did you mean "cue_time"'),
        (HEAD + "runs = 1\nRuns = 2", "twice"),
        (HEAD + "runs = 2.5", "whole number"),
        (HEAD + "runs = true", "whole number"),
        (HEAD + "cue_time = nan", "Write a number"),
        (HEAD + "cue_time = 900", "between 1 and 60 s"),
        (HEAD + "blank_time = [1,5, 2,0]", "two numbers"),
        (HEAD + 'classes = "left"', "a list of names"),
    ],
)
def test_a_bad_file_gets_its_name_and_the_cause(text, message, tmp_path):
    with pytest.raises(BciguiError, match=f"my protocol.toml.*{message}"):
        load(tmp_path, text)
