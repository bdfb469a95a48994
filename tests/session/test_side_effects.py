"""What a run needs from the computer, and what it does when it cannot have it."""

import threading
from pathlib import Path

import pytest
import wakepy

import bcigui
from bcigui.session.runs.awake import StayAwake
from tests.helpers import assert_replays_exactly, connected, finish, play, short


@pytest.mark.parametrize("for_good", [False, True])
def test_locked_outputs_never_stop_the_eeg(tmp_path, model, monkeypatch, for_good):
    real_open, refused, messages = Path.open, threading.Event(), []

    def locked(path, *arguments, **options):
        if path.name.endswith("outputs.tsv") and (for_good or not refused.is_set()):
            refused.set()
            raise PermissionError(13, "Permission denied", str(path))
        return real_open(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", locked)
    experiment = connected(tmp_path, model)
    experiment.changes.message.connect(lambda text, level: messages.append(text))
    run = experiment.start_feedback(short("cursor", trials=2))
    play(experiment, 2)
    refused.wait()
    recording = bcigui.read_recording(finish(experiment, run))
    assert recording.n_samples >= round(250 * experiment.mode.clock.now()) - 10
    assert ("outputs are incomplete" in messages[-1]) == for_good
    if not for_good:
        assert_replays_exactly(run.path)


def test_the_display_is_kept_on_from_hold_to_release(monkeypatch):
    states, entered = [], threading.Event()

    class Presenting:
        def __enter__(self):
            states.append("awake")
            entered.set()

        def __exit__(self, *_):
            states.append("may sleep")

    monkeypatch.setattr(wakepy.keep, "presenting", lambda on_fail: Presenting())
    awake = StayAwake(states.append)
    awake.hold()
    awake.hold()
    entered.wait()
    assert states == ["awake"]
    awake.release()
    assert states == ["awake", "may sleep"]


def test_a_system_that_will_not_stay_awake_is_reported_once(monkeypatch):
    def refuse(on_fail):
        raise wakepy.ActivationError("No method works.")

    monkeypatch.setattr(wakepy.keep, "presenting", refuse)
    notices = []
    awake = StayAwake(notices.append)
    for _ in range(2):
        awake.hold()
        awake.release()
    assert [notice.code for notice in notices] == ["may_sleep"]
