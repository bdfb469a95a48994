import sys

import numpy as np
import pytest

from bcigui.eeg.channels import pick
from bcigui.errors import BciguiError
from bcigui.sources.brainflow_board import BoardSettings, board_names, open_board
from tests.sources.capture import Capture


@pytest.fixture
def brainflow():
    return pytest.importorskip("brainflow")


def test_the_synthetic_board_sends_every_sample_and_its_markers(brainflow):
    with open_board(BoardSettings("synthetic")) as source:
        capture = Capture(source).until(1)
        same_board = brainflow.BoardShim(-1, brainflow.BrainFlowInputParams())
        same_board.insert_marker(769)
        capture.until(capture.n_samples + 250)
        with pytest.raises(BciguiError, match="no other program"):
            open_board(BoardSettings())
    names = [channel.name for channel in capture.info.channels]
    assert len(pick(capture.info.channels, "eeg")) == 16
    assert capture.info.channels[names.index("C3")].position
    assert np.all(np.diff(capture.data[names.index("Packet")]) % 256 == 1)
    assert capture.samples_of("769") == list(np.flatnonzero(capture.data[names.index("Marker")]))
    assert len(capture.labelled("769")) == 1
    assert -0.1 < min(capture.ages) < 0.2
    with pytest.raises(BciguiError, match="connect again"):
        source.read(0)


def test_an_unknown_board_is_refused_with_the_choices(brainflow):
    assert "NO_BOARD" not in board_names()
    with pytest.raises(BciguiError, match=r'no EEG board "toaster".*CYTON_BOARD'):
        open_board(BoardSettings("toaster"))


def test_without_brainflow_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow", None)
    with pytest.raises(BciguiError, match="pip install"):
        board_names()
