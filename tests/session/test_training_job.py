import pytest

from bcigui.errors import BciguiError
from bcigui.session.files.recording_file import RecordingFile
from bcigui.session.models.trainer import Request
from bcigui.session.models.training_job import TrainingJob
from bcigui.training.settings import TrainingSettings


def request(path, classes=None):
    return Request((RecordingFile(path),), classes, TrainingSettings(method="csp"))


def test_cancel_before_the_start(calibration):
    job = TrainingJob()
    job.cancel()
    assert job.run(request(calibration), print) is None
    assert not job.alive


def test_one_process_prepares_refuses_in_its_own_words_and_trains(calibration, tmp_path):
    job = TrainingJob()
    try:
        job.prepare(request(tmp_path / "missing.edf")).join()
        job.prepare(request(calibration))
        with pytest.raises(BciguiError, match='no event "T1"'):
            job.run(request(calibration, {"T1": "left", "S  2": "right"}), print)
        job.prepare(request(calibration)).join()
        assert job.run(request(calibration), lambda *_: None)[0].assessment.above_chance
        assert job.alive
    finally:
        job.discard()


def test_a_process_that_dies_is_reported(calibration):
    job = TrainingJob()
    job._process.kill()
    with pytest.raises(BciguiError, match="stopped without a result"):
        job.run(request(calibration), print)
