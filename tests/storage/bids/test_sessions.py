from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.study.sessions import claim_model_path, list_sessions, next_session, session_at


def test_models_and_sessions_take_the_next_free_number(tmp_path):
    session_path = SessionPath(tmp_path, "01", "03")
    assert [claim_model_path(session_path).stem for _ in range(2)] == ["model-01", "model-02"]
    assert list_sessions(tmp_path) == [session_path]
    assert next_session(session_path).session == "04"
    assert next_session(SessionPath(tmp_path, "02", "03")).session == "01"


def test_any_folder_of_a_session_leads_to_it(tmp_path):
    session_path = SessionPath(tmp_path, "01", "02")
    session_path.folder.mkdir(parents=True)
    for path in (
        session_path.folder,
        *session_path.folder.parents[:3],
        claim_model_path(session_path),
    ):
        assert session_at(path) == session_path
    assert session_at(tmp_path / "new") == SessionPath(tmp_path / "new", "01", "01")
