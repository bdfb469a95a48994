import gc
import sys

import numpy as np
import pytest

from bcigui.eeg.channels import pick
from bcigui.eeg.events import GAP
from bcigui.errors import BciguiError
from bcigui.sources.brainflow_board import BoardSettings, board_channels, board_names, open_board
from tests.sources.capture import Capture


@pytest.fixture
def brainflow():
    return pytest.importorskip("brainflow")


def test_the_synthetic_board_sends_every_sample_and_its_markers(brainflow):
    with open_board(BoardSettings("synthetic")) as source:
        capture = Capture(source).until(1)
        same_board = brainflow.BoardShim(-1, brainflow.BrainFlowInputParams())
        same_board.insert_marker(769)
        capture.read(0.1)  # what piled up while the source was opening
        capture.until(capture.n_samples + 250)
        with pytest.raises(BciguiError, match="no other program"):
            open_board(BoardSettings())
    names = [channel.name for channel in capture.info.channels]
    assert len(pick(capture.info.channels, "eeg")) == 16
    assert capture.info.channels[names.index("C3")].position
    assert np.all(np.diff(capture.data[names.index("Packet")]) % 256 == 1)
    assert capture.samples_of("769") == list(np.flatnonzero(capture.data[names.index("Marker")]))
    assert [marker.label for marker in capture.markers if marker.label != GAP] == ["769"]
    assert -0.1 < min(capture.ages) < 0.2
    with pytest.raises(BciguiError, match="connect again"):
        source.read(0)


def test_neither_an_old_nor_a_refused_connection_ends_a_new_one(brainflow):
    old = open_board(BoardSettings())
    old.close()
    with open_board(BoardSettings()) as new:
        with pytest.raises(BciguiError, match="no other program"):
            open_board(BoardSettings())
        old.close()
        del old
        gc.collect()
        capture = Capture(new).until(1)
        capture.until(capture.n_samples + 25)
    assert not capture.labelled(GAP)


@pytest.mark.parametrize(
    ("board", "rows"),
    [
        ("ANT_NEURO_EE_511_BOARD", {25: ("EMG 1", "EMG"), 31: ("Trigger", "Trigger")}),
        ("CYTON_BOARD", {1: ("Fp1", "EEG"), 19: ("Analog 1", "Misc")}),
    ],
)
def test_a_board_s_further_inputs_are_kept(brainflow, board, rows):
    channels = board_channels(brainflow.BoardShim.get_board_descr(brainflow.BoardIds[board]))
    assert {row: (channels[row].name, channels[row].type) for row in rows} == rows


def test_no_board_loses_an_electrode_input(brainflow):
    for board in board_names():
        description = brainflow.BoardShim.get_board_descr(brainflow.BoardIds[board])
        for group in ("eeg", "eog", "emg", "ecg", "exg", "analog"):
            assert set(description.get(f"{group}_channels", [])) <= set(board_channels(description))


def test_commands_reach_the_board_and_a_refused_one_is_named(brainflow, monkeypatch):
    received = []

    def config_board(board, command):
        received.append((command, '"other_info": "x"' in board.input_json.decode()))
        if command == "bad":
            raise brainflow.BrainFlowError("no", 13)

    monkeypatch.setattr(brainflow.BoardShim, "config_board", config_board)
    with pytest.raises(BciguiError, match='refused the command "bad"'):
        open_board(BoardSettings(other_info="x", config_board="/2; bad"))
    assert received == [("/2", True), ("bad", True)]


def test_an_unknown_board_is_refused_with_the_choices(brainflow):
    assert "NO_BOARD" not in board_names()
    with pytest.raises(BciguiError, match=r'no EEG board "toaster".*CYTON_BOARD'):
        open_board(BoardSettings("toaster"))


def test_without_brainflow_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow", None)
    with pytest.raises(BciguiError, match="pip install"):
        board_names()
