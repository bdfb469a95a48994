import threading

import numpy as np
import pytest

from bcigui.errors import BciguiError
from bcigui.session.files.recording_file import RecordingFile
from bcigui.session.models import training
from bcigui.session.models.trainer import Request
from bcigui.storage.model_file import load_model
from bcigui.training.settings import TrainingSettings
from tests.helpers import connected, finish, frame, short, summary


@pytest.fixture(scope="module")
def wanted(calibration):
    return Request((RecordingFile(calibration),), None, TrainingSettings(method="csp"))


@pytest.fixture(scope="module")
def trained(wanted):
    """What the training process sends at the verdict, and at its end."""
    messages = []
    result = wanted.run(lambda *message: messages.append(message))
    shares = [message[1] for message in messages if message[0] == "progress"]
    assert len(shares) > 3
    assert shares == sorted(shares)
    return next(message[1:] for message in messages if message[0] == "verdict"), result


@pytest.fixture
def held(monkeypatch, trained):
    """Stands in for the training process, and holds the figures back until they are released."""
    jobs = []

    class HeldJob:
        alive = False  # so that each training gets one of its own

        def __init__(self):
            self.released, self.result = threading.Event(), trained[1]
            jobs.append(self)

        def run(self, request, progress, on_verdict):
            on_verdict(*trained[0])
            self.released.wait()
            if isinstance(self.result, Exception):
                raise self.result
            return self.result

        def end_with(self, result):
            self.result = result
            self.released.set()

        def cancel(self):
            self.end_with(None)

        discard = cancel

    monkeypatch.setattr(training, "TrainingJob", HeldJob)
    return jobs


def train_to_verdict(experiment, request):
    posted = threading.Semaphore(0)
    experiment.jobs.posted.connect(posted.release)
    experiment.training.train(request)
    assert experiment.feedback_obstacle
    while experiment.training.running:
        posted.acquire()
        experiment.jobs.run_callbacks()
    return experiment.model


def test_feedback_starts_at_the_verdict_and_the_figures_do_not_disturb_it(tmp_path, wanted, held):
    experiment = connected(tmp_path, learner="adapt")
    model = train_to_verdict(experiment, wanted)
    assert model.model.assessment.above_chance
    assert not load_model(model.path)[1].figures
    run = experiment.start_feedback(short("cursor", trials=2))
    decoder = experiment.decoder
    frame(experiment)
    held[0].released.set()
    experiment.jobs.wait()
    assert (experiment.model, experiment.decoder) == (model, decoder)
    assert len(load_model(model.path)[1].figures) == len(model.evidence.figures) > 3
    finish(experiment, run)
    assert summary(run)["n_trials"] == 2
    assert [entry.path for entry in experiment.session.overview.models] == [model.path]


@pytest.mark.parametrize("end", ["cancel", "close", "failure"])
def test_the_model_is_kept_if_its_figures_never_come(tmp_path, wanted, held, end):
    experiment, said = connected(tmp_path), []
    experiment.changes.message.connect(lambda text, level: said.append(text))
    model = train_to_verdict(experiment, wanted)
    if end == "failure":
        held[0].end_with(BciguiError("Memory ran out."))
    else:
        experiment.close() if end == "close" else experiment.training.cancel()
    experiment.jobs.wait()
    saved, outcome = load_model(model.path)
    assert np.array_equal(saved.branches[0].spatial, experiment.model.model.branches[0].spatial)
    assert (saved.verdict, outcome.facts) == (model.model.verdict, model.evidence.facts)
    assert ("model-01 can be used" in said[-1]) == (end == "failure")


def test_late_figures_go_to_their_own_model(tmp_path, wanted, held):
    experiment = connected(tmp_path)
    first, second = train_to_verdict(experiment, wanted), train_to_verdict(experiment, wanted)
    decoder = experiment.decoder
    held[1].cancel()
    held[0].released.set()
    experiment.jobs.wait()
    assert (experiment.model, experiment.decoder) == (second, decoder)
    assert [bool(load_model(m.path)[1].figures) for m in (first, second)] == [True, False]


def test_a_model_that_cannot_be_saved_is_used_all_the_same(tmp_path, wanted, held):
    (tmp_path / "sourcedata").touch()
    experiment, said = connected(tmp_path), []
    experiment.changes.message.connect(lambda text, level: said.append(text))
    model = train_to_verdict(experiment, wanted)
    held[0].released.set()
    experiment.jobs.wait()
    assert (model.path, bool(model.evidence.figures)) == (None, True)
    assert "not saved" in said[-1]


def test_a_cancelled_process_is_replaced_and_the_next_ends_with_the_experiment(tmp_path, wanted):
    experiment = connected(tmp_path)
    experiment.training.prepare(wanted)
    first = experiment.training._spare
    experiment.training.train(wanted)
    assert experiment.training.work_on(None).job is first
    experiment.training.cancel()
    experiment.jobs.wait()
    experiment.training.prepare()
    second = experiment.training._spare
    experiment.close()
    assert not (first.alive or second.alive or experiment.model)
