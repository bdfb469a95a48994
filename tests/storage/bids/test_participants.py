import json

import pytest

from bcigui.errors import BciguiError
from bcigui.storage.study.participants import Participant, read_participants, save_participant

ANNA = Participant(31, "female", "left", "patient")


def test_a_subject_is_listed_and_the_columns_are_described(tmp_path):
    save_participant(tmp_path, "01", ANNA)
    save_participant(tmp_path, "02")
    assert read_participants(tmp_path) == {"01": ANNA, "02": Participant()}
    assert (tmp_path / "participants.tsv").read_text("utf-8").splitlines() == [
        "participant_id\tage\tsex\thandedness\tgroup",
        "sub-01\t31\tfemale\tleft\tpatient",
        "sub-02\tn/a\tn/a\tn/a\tn/a",
    ]
    assert json.loads((tmp_path / "participants.json").read_bytes())["age"]["Units"] == "year"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_lab_s_own_columns_and_spellings_stay(tmp_path, encoding):
    text = "participant_id\tSex\tmédication\tage\r\nsub-01\tF\tnone, café\t30.5\r\n\r\n"
    (tmp_path / "participants.tsv").write_bytes(text.encode(encoding))
    (tmp_path / "sub-03").mkdir()
    assert read_participants(tmp_path) == {"01": Participant(30, "female")}
    save_participant(tmp_path, "01", Participant(30, "female", "right"))
    assert (tmp_path / "participants.tsv").read_text("utf-8").splitlines() == [
        "participant_id\tSex\tmédication\tage\thandedness",
        "sub-01\tF\tnone, café\t30.5\tright",
        "sub-03\tn/a\tn/a\tn/a\tn/a",
    ]


@pytest.mark.parametrize(
    "text", ["name\tage\nAnna\t3\n", "participant_id\tage\nsub-01\t3\tstray\n"]
)
def test_a_table_that_is_not_understood_is_left_alone(tmp_path, text):
    (tmp_path / "participants.tsv").write_text(text, "utf-8")
    with pytest.raises(BciguiError, match=r"participants\.tsv"):
        save_participant(tmp_path, "02", ANNA)
    assert (tmp_path / "participants.tsv").read_text("utf-8") == text


def test_a_group_cannot_become_a_formula(tmp_path):
    with pytest.raises(BciguiError, match="formula"):
        save_participant(tmp_path, "01", Participant(group="=1+1"))
