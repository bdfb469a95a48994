import contextlib
import sys
import threading
from unittest.mock import Mock

import pytest

from bcigui.session.runs import awake
from bcigui.system import processes


@pytest.mark.parametrize(("known", "asked"), [(0b101, [0b101]), (0b001, [0b101, 0b001])])
def test_windows_11_and_10_are_asked_for_what_they_know_and_it_is_given_back(known, asked):
    winmm, requests = Mock(**{"timeBeginPeriod.return_value": 0}), []

    def set_information(process, kind, state, size):
        version, decided, throttled = state
        assert (kind, size, version, throttled) == (4, 12, 1, 0)
        requests.append(decided)
        return not decided & ~known

    with contextlib.ExitStack() as undo:
        processes._ask_windows(winmm, Mock(SetProcessInformation=set_information), undo)
        winmm.timeBeginPeriod.assert_called_once_with(1)
        winmm.timeEndPeriod.assert_not_called()
        assert requests == asked
    winmm.timeEndPeriod.assert_called_once_with(1)
    assert requests == [*asked, 0]


def test_a_system_that_refuses_stops_no_run(monkeypatch):
    log = Mock()
    monkeypatch.setattr(processes, "log_exception", log)
    monkeypatch.setattr(processes, "_ask_macos", Mock(side_effect=OSError))
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "darwin")
        with processes.precise_timers():
            log.assert_called_once()


def test_timers_stay_precise_for_the_whole_run_even_if_the_display_cannot_be_kept_on(monkeypatch):
    states, warned = [], threading.Event()

    @contextlib.contextmanager
    def precise():
        states.append("precise")
        yield
        states.append("usual")

    monkeypatch.setattr(awake, "precise_timers", precise)
    monkeypatch.setattr("wakepy.keep.presenting", Mock(side_effect=OSError))
    keeper = awake.StayAwake(lambda notice: warned.set())
    keeper.hold()
    warned.wait()
    assert states == ["precise"]
    keeper.release()
    assert states == ["precise", "usual"]
