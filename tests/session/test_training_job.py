import pytest

from bcigui.errors import BciguiError
from bcigui.session.threads.trainer import Request
from bcigui.session.threads.training_job import TrainingJob
from bcigui.training.settings import TrainingSettings


def job(path, classes=None):
    return TrainingJob(Request(((path, None),), classes, TrainingSettings(method="csp")))


def test_progress_rises_and_the_model_comes_back(calibration):
    shares = []
    model, outcome = job(calibration).run(lambda share, text: shares.append(share))
    assert model.classes == ("left", "right")
    assert outcome.score.above_chance
    assert len(shares) > 3
    assert shares == sorted(shares)


def test_cancel_ends_the_process(calibration):
    running = job(calibration)
    assert running.run(lambda share, text: running.cancel()) is None


def test_cancel_before_the_start(calibration):
    waiting = job(calibration)
    waiting.cancel()
    assert waiting.run(print) is None


def test_a_refusal_keeps_its_words(calibration):
    with pytest.raises(BciguiError, match='no event "T1"'):
        job(calibration, {"T1": "left", "S  2": "right"}).run(lambda share, text: None)


def test_a_process_that_dies_is_reported(calibration):
    doomed = job(calibration)
    with pytest.raises(BciguiError, match="stopped without a result"):
        doomed.run(lambda share, text: doomed._process.kill())
