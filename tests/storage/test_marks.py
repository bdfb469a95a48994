import pytest

from bcigui.eeg.marks import Marks
from bcigui.errors import BciguiError
from bcigui.storage.bids.paths import SessionPath, companion, run_path
from bcigui.storage.marks import marks_path, read_marks, write_marks

MARKS = Marks(((1.5, 2.0), (10.0, 0.25)), ("C3", "Fp1 ä"))


def test_marks_are_kept_beside_a_file_and_can_be_taken_back(tmp_path):
    path = tmp_path / "run.edf"
    write_marks(path, MARKS)
    assert (read_marks(path), read_marks(tmp_path / "run.bdf")) == (MARKS, Marks())
    assert [file.name for file in tmp_path.iterdir()] == ["run.edf.marks.json"]
    write_marks(path, Marks())
    assert (read_marks(path), list(tmp_path.iterdir())) == (Marks(), [])


def test_in_a_bids_folder_they_go_under_sourcedata(tmp_path):
    session = SessionPath(tmp_path, "01", "01")
    (tmp_path / "dataset_description.json").write_text("{}")
    own = run_path(session, "imagery", 1)
    assert marks_path(own) == companion(own, "marks.json")
    no_session = tmp_path / "sub-02" / "eeg" / "sub-02_task-x_eeg.edf"
    assert marks_path(no_session) == tmp_path / "sourcedata/bcigui/sub-02/sub-02_task-x_marks.json"


def test_a_read_only_folder_is_refused_with_the_cure(tmp_path, monkeypatch):
    def refuse(*arguments, **options):
        raise OSError(30, "Read-only file system")

    monkeypatch.setattr("pathlib.Path.open", refuse)
    with pytest.raises(BciguiError, match=r"Read-only file system\. Copy the recording"):
        write_marks(tmp_path / "run.edf", MARKS)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[]",
        '{"bad_stretches": [], "bad_channels": "C3"}',
        '{"bad_stretches": [{"onset": NaN, "duration": 1}], "bad_channels": []}',
        '{"bad_stretches": [{"onset": 1, "duration": -1}], "bad_channels": []}',
    ],
)
def test_a_damaged_file_is_named(tmp_path, text):
    marks_path(tmp_path / "run.edf").write_text(text)
    with pytest.raises(BciguiError, match=r"run\.edf\.marks\.json.*damaged"):
        read_marks(tmp_path / "run.edf")
