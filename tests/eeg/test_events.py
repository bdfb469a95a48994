import pytest

from bcigui.eeg.events import known_classes, label_key, parse_classes
from bcigui.errors import BciguiError


def test_all_spellings_of_a_code_are_one_event():
    assert set(map(label_key, ["S  1", "Stimulus/S  1", "1", "1.000000"])) == {"1"}
    assert "1" not in map(label_key, ["R  1", "1.5", "T1", "S 10"])


def test_berlin_codes_graz_codes_and_words_map_to_classes():
    labels = ["S  1", "770", "Feet", "Left hand", "T1", "S 10"]
    assert known_classes(labels) == dict(
        zip(labels, ["left", "right", "foot", "left"], strict=False)
    )


def test_a_class_may_have_several_events():
    assert parse_classes("left=T1, left = 7,right=T2") == {"T1": "left", "7": "left", "T2": "right"}


@pytest.mark.parametrize(
    ("text", "cause"), [("left", "class=event"), ("=T1", "class=event"), ("a=1,b=S  1", "twice")]
)
def test_a_bad_mapping_is_refused(text, cause):
    with pytest.raises(BciguiError, match=cause):
        parse_classes(text)
