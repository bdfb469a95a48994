from dataclasses import replace

from tests.helpers import TrainingInThisProcess, short
from tests.ui.app.helpers import start_calibration


def test_each_break_prepares_what_train_or_retrain_will_ask_for(driver, no_process, monkeypatch):
    experiment, prepared, trained = driver.experiment, [], []
    monkeypatch.setattr(TrainingInThisProcess, "prepare", lambda _, it: prepared.append(it))
    experiment.changes.training_requested.connect(trained.append)

    def finish_as_in_real_time():
        driver.play_until(lambda: experiment.run.machine.finished)
        with monkeypatch.context() as patch:
            patch.setattr(experiment, "mode", replace(experiment.mode, clock=None))
            driver.finish_run()

    form = driver.window.training.form
    form.set_value(replace(form.value(), method="csp"))
    start_calibration(driver, short("imagery", trials_per_class=5))
    finish_as_in_real_time()
    driver.press("Next")
    driver.press("Train")
    assert prepared[-1] == trained[-1]

    driver.window.feedback.editor.set_value(short("cursor", trials=2))
    driver.press("Next")
    driver.press("Start")
    finish_as_in_real_time()
    assert prepared[-1] == experiment.training.retraining_request()
    assert len(prepared[-1].files) == 2
