import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from bcigui.errors import BciguiError
from bcigui.storage.study.participants import (
    Participant,
    change_participant,
    list_participant,
    read_participants,
    unlist_participant,
)

ANNA = Participant(31, "female", "left", "patient")


@pytest.fixture
def table(tmp_path):
    return tmp_path / "participants.tsv"


def test_a_subject_is_listed_and_the_columns_are_described(tmp_path, table):
    list_participant(tmp_path, "01", ANNA)
    list_participant(tmp_path, "02")
    assert read_participants(tmp_path) == ({"01": ANNA, "02": Participant()}, [])
    assert table.read_text("utf-8").splitlines() == [
        "participant_id\tage\tsex\thandedness\tgroup",
        "sub-01\t31\tfemale\tleft\tpatient",
        "sub-02\tn/a\tn/a\tn/a\tn/a",
    ]
    assert json.loads((tmp_path / "participants.json").read_bytes())["age"]["Units"] == "year"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1250"])
def test_the_lab_s_own_columns_spellings_and_encoding_stay(tmp_path, table, encoding):
    text = "participant_id\tSex\ttown\tage\r\nsub-01\tF\tŁódź, Poland\t30.5\r\n\r\n"
    table.write_bytes(text.encode(encoding))
    (tmp_path / "sub-03").mkdir()
    shown = Participant(30, "female")
    assert read_participants(tmp_path) == ({"01": shown}, [])
    list_participant(tmp_path, "01")
    change_participant(tmp_path, "01", replace(shown, handedness="right"), shown)
    assert table.read_bytes() == (
        "participant_id\tSex\ttown\tage\thandedness\r\n"
        "sub-01\tF\tŁódź, Poland\t30.5\tright\r\n\r\n"
        "sub-03\tn/a\tn/a\tn/a\tn/a\r\n"
    ).encode(encoding)


@pytest.mark.parametrize(
    "text",
    [
        'participant_id\tnote\nsub-01\t"tall\nsub-02\t5 ft 4"\n',
        'participant_id\tnote\nsub-01\t"two\nlines"\nsub-02\t"say ""ah"""\n',
        "# ask before you edit\nparticipant_id\tnote\nsub-01\tx\n# pilots end here\nsub-02\ty\n",
        "participant_id;note\nsub-01;x\nsub-02;y\n",
    ],
)
def test_adding_and_removing_a_subject_touches_no_other_byte(tmp_path, table, text):
    table.write_bytes(text.encode())
    list_participant(tmp_path, "03")
    assert list(read_participants(tmp_path)[0]) == ["01", "02", "03"]
    assert table.read_bytes().startswith(text.encode())
    unlist_participant(tmp_path, "03")
    assert table.read_bytes() == text.encode()


def test_an_unclosed_quote_swallows_no_row_whatever_the_ids(tmp_path, table):
    table.write_text('participant_id\tnote\nP1\t"tall\nP2\tx\nP3\t5"\n', "utf-8")
    unlist_participant(tmp_path, "P1")
    assert list(read_participants(tmp_path)[0]) == ["P2", "P3"]


def test_an_id_that_lost_its_zero_is_the_same_subject(tmp_path, table):
    (tmp_path / "sub-01").mkdir()
    table.write_text(text := "participant_id\tage\n1\t40\n", "utf-8")
    list_participant(tmp_path, "01")
    assert read_participants(tmp_path) == ({"01": Participant(40)}, [])
    assert table.read_text("utf-8") == text


def test_of_two_equal_rows_the_edit_is_shown_and_the_twins_are_named(tmp_path, table):
    table.write_text("participant_id\tage\nsub-01\t40\nsub-01\t41\n", "utf-8")
    change_participant(tmp_path, "01", Participant(42), Participant(40))
    listed, (problem,) = read_participants(tmp_path)
    assert listed == {"01": Participant(42)} and "lists 01 twice" in problem


def test_an_edit_keeps_what_the_lab_changed_while_the_form_was_open(tmp_path, table):
    list_participant(tmp_path, "01", ANNA)
    table.write_text(table.read_text("utf-8").replace("patient", "control"), "utf-8")
    change_participant(tmp_path, "01", replace(ANNA, age=32), ANNA)
    assert read_participants(tmp_path)[0] == {"01": replace(ANNA, age=32, group="control")}


def test_subjects_who_are_added_at_once_all_get_a_row(tmp_path):
    labels = [f"{number:02d}" for number in range(24)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda label: list_participant(tmp_path, label, ANNA), labels))
    assert read_participants(tmp_path) == (dict.fromkeys(labels, ANNA), [])


@pytest.mark.parametrize(
    ("data", "group"),
    [
        (b"name\tage\nAnna\t3\n", "patient"),
        (b"participant_id\tage\nsub-01\t3\tstray\n", "patient"),
        ("participant_id\ttown\nsub-01\tŁódź\n".encode("cp1250"), "młodzi"),
        ("participant_id\tage\nsub-01\t3\n".encode("utf-16")[:-1], "patient"),
    ],
)
def test_a_table_that_is_not_understood_is_left_alone(tmp_path, table, data, group):
    table.write_bytes(data)
    with pytest.raises(BciguiError, match=r"participants\.tsv"):
        list_participant(tmp_path, "02", Participant(group=group))
    assert table.read_bytes() == data


def test_a_group_cannot_become_a_formula(tmp_path):
    with pytest.raises(BciguiError, match="formula"):
        list_participant(tmp_path, "01", Participant(group="=1+1"))
