import pytest

from bcigui.errors import BciguiError
from bcigui.session.recording_file import RecordingFile
from bcigui.session.threads.trainer import Request
from bcigui.session.threads.training_job import TrainingJob
from bcigui.training.settings import TrainingSettings


def request(path, classes=None):
    return Request((RecordingFile(path),), classes, TrainingSettings(method="csp"))


def test_cancel_before_the_start(calibration):
    job = TrainingJob()
    job.cancel()
    assert job.run(request(calibration), print) is None
    assert not job.alive


def test_a_refusal_keeps_its_words(calibration):
    with pytest.raises(BciguiError, match='no event "T1"'):
        TrainingJob().run(request(calibration, {"T1": "left", "S  2": "right"}), print)


def test_a_process_that_dies_is_reported(calibration):
    job = TrainingJob()
    job._process.kill()
    with pytest.raises(BciguiError, match="stopped without a result"):
        job.run(request(calibration), print)
