import pytest

from bcigui.errors import BciguiError
from bcigui.storage.bids import Place
from bcigui.storage.sessions import claim_model_path, list_sessions, next_session, session_at


def test_models_and_sessions_take_the_next_free_number(tmp_path):
    place = Place(tmp_path, "01", "03")
    assert [claim_model_path(place).stem for _ in range(2)] == ["model-01", "model-02"]
    assert list_sessions(tmp_path) == [place]
    assert next_session(place).session == "04"
    assert next_session(Place(tmp_path, "02", "03")).session == "01"


def test_any_folder_of_a_session_leads_to_it(tmp_path):
    place = Place(tmp_path, "01", "02")
    place.folder.mkdir(parents=True)
    for path in (place.folder, *place.folder.parents[:3], claim_model_path(place)):
        assert session_at(path) == place
    with pytest.raises(BciguiError, match="holds no session"):
        session_at(tmp_path / "elsewhere")
