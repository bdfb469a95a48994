"""What every test shares: LSL on loopback, no screen, a private home, the real recordings."""

import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["LSLAPICFG"] = str(Path(__file__).with_name("lsl_loopback.cfg"))
os.environ["WAKEPY_FAKE_SUCCESS"] = "1"  # leave the desktop's power settings alone
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
if sys.platform == "win32":  # there the offscreen platform does not find the system's fonts
    os.environ.setdefault("QT_QPA_FONTDIR", str(Path(os.environ["WINDIR"], "Fonts")))
for library in ("OMP", "OPENBLAS", "MKL"):  # as the program does
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def private_home(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("BCIGUI_HOME", str(tmp_path_factory.mktemp("home")))


@pytest.fixture(autouse=True)
def no_training_process_is_left():
    """That process waits for the next training, until its experiment is closed."""
    yield
    while (helpers := sys.modules.get("tests.helpers")) and helpers.EXPERIMENTS:
        helpers.EXPERIMENTS.pop().training.cancel()


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("BCIGUI_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("BCIGUI_DATA does not name the folder of real recordings")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def calibration(tmp_path_factory):
    """One short run of simulated left and right imagery, as its header file."""
    from tests.helpers import connected, finish, short

    experiment = connected(tmp_path_factory.mktemp("calibration"))
    return finish(experiment, experiment.start_calibration(short("imagery")))


@pytest.fixture(scope="session")
def model_file(calibration, tmp_path_factory):
    import bcigui

    path = tmp_path_factory.mktemp("model") / "imagery.bcigui"
    bcigui.save_model(bcigui.train(calibration), path)
    return path


@pytest.fixture
def model(model_file):
    import bcigui

    return bcigui.load_model(model_file)


@pytest.fixture(scope="session")
def attempt_model(tmp_path_factory):
    """Of the simulated right hand against rest."""
    import bcigui
    from tests.helpers import connected, finish, short

    experiment = connected(tmp_path_factory.mktemp("attempts"))
    protocol = short("imagery", classes=("right", "rest"), trials_per_class=15)
    return bcigui.train(finish(experiment, experiment.start_calibration(protocol)))


@pytest.fixture
def no_process(monkeypatch):
    """Trains on the job's thread, which saves loading the libraries again for each training."""
    from bcigui.session.models import training
    from tests.helpers import TrainingInThisProcess

    monkeypatch.setattr(training, "TrainingJob", TrainingInThisProcess)


def pytest_collection_modifyitems(items):
    """Start the test that waits two minutes for a stream first, so that others run beside it."""
    items.sort(key=lambda item: not item.name.startswith("test_real_eeg_over_lsl"))
