"""A whole experiment with the simulated subject, unattended."""

import contextlib
from dataclasses import dataclass, replace
from pathlib import Path

from bcigui.errors import BciguiError, Notice
from bcigui.paradigms.protocol import CalibrationProtocol
from bcigui.session.runs.run import Run
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.bids.sessions import extras_folder, next_session
from bcigui.storage.protocol_file import load_preset
from bcigui.ui.app import application
from bcigui.ui.driver import Driver
from bcigui.ui.tabs.running import RunningTab
from bcigui.ui.tabs.source_picker import SimulatorSettings

_RUNS = 3  # enough to validate by leaving one out
_FEEDBACK_TRIALS = 60


@dataclass(frozen=True)
class Script:
    """What is rehearsed."""

    paradigm: str = "imagery"
    subject: str = "good"
    seed: int = 0
    fault: str | None = None  # a key of the simulator's `FAULTS`
    calibration: bool = True


@dataclass(frozen=True)
class Rehearsed:
    accuracy: float | None  # without calibration: of the trials, each before it was learned from
    above_chance: bool
    verdict: str
    hit_rate: float
    n_feedback_trials: int
    n_void: int
    bits_per_minute: float
    warnings: tuple[Notice, ...]
    recordings: Path
    model: Path
    pictures: Path


def rehearse(out: Path, script: Script) -> Rehearsed:
    if not script.calibration and script.paradigm != "imagery":
        raise BciguiError(
            f"Only imagery works without calibration, and {script.paradigm} does not. Leave out "
            "--paradigm or --no-calibration."
        )
    settings = SimulatorSettings(script.subject, seed=script.seed)
    _app = application()
    session = next_session(SessionPath(out, script.subject, "01"))
    with contextlib.closing(Driver(session, script.seed)) as driver:
        return _Rehearsal(driver, extras_folder(session) / "pictures").run(script, settings)


class _Rehearsal:
    def __init__(self, driver: Driver, pictures: Path) -> None:
        self._driver, self._window, self._pictures = driver, driver.window, pictures

    def run(self, script: Script, settings: SimulatorSettings) -> Rehearsed:
        window, experiment = self._window, self._driver.experiment
        self._connect(settings)
        if script.calibration:
            self._calibrate(script.paradigm)
            self._driver.press("Train")
            self._photograph("3-training")
        window.tabs.setCurrentWidget(window.feedback)
        run = self._steer(script)
        if not script.calibration:
            window.tabs.setCurrentWidget(window.training)
            self._photograph("5-learned-model")
        model, summary = experiment.model, run.summary()
        assert model and model.path and model.evidence and run.decoder
        score = model.evidence.score
        return Rehearsed(
            score.accuracy if score else None,
            bool(score and score.above_chance),
            model.evidence.verdict,
            summary["hit_rate"],
            summary["n_trials"],
            summary["n_void"],
            summary["bits_per_minute"],
            (*model.evidence.warnings, *run.decoder.decoder.warnings),
            experiment.session.path.folder,
            model.path,
            self._pictures,
        )

    def _connect(self, settings: SimulatorSettings) -> None:
        self._window.amplifier.picker.simulator.form.set_value(settings)
        self._driver.press("Connect")
        self._driver.play(10)
        self._window.amplifier.assess()
        self._photograph("1-amplifier")
        self._driver.press("Next")

    def _calibrate(self, paradigm: str) -> None:
        tab = self._window.calibration
        protocol = load_preset(paradigm, demo=True)
        assert isinstance(protocol, CalibrationProtocol)
        tab.editor.set_value(replace(protocol, runs=_RUNS, practice_trials=2))
        for number in range(_RUNS):
            self._driver.press("Start")
            if not number:
                self._photograph_run(tab, "2-calibration")
            self._driver.finish_run()
        self._driver.press("Next")

    def _steer(self, script: Script) -> Run:
        tab, driver = self._window.feedback, self._driver
        if hasattr(protocol := tab.editor.value(), "trials"):
            tab.editor.set_value(replace(protocol, trials=_FEEDBACK_TRIALS))  # type: ignore[call-arg]
        driver.press("Start" if script.calibration else "Start without calibration")
        driver.finish_listening()
        run = tab.run
        assert run
        if script.fault:
            n_before = run.machine.protocol.n_trials // 6
            driver.play_until(lambda: run.machine.summary()["n_trials"] >= n_before)
            tab.signal.faults[script.fault].trigger()
        self._photograph_run(tab, "4-feedback")
        driver.finish_run()
        return run

    def _photograph_run(self, tab: RunningTab, name: str) -> None:
        """Take the tab and the stage in mid-run, while the subject is at work."""
        assert tab.run
        machine, driver = tab.run.machine, self._driver
        half = machine.protocol.n_trials // 2
        driver.play_until(lambda: machine.summary()["n_trials"] >= half)
        if machine.intent.action != "type":
            driver.play_until(lambda: machine.intent.action == "rest")
            driver.play_until(lambda: machine.intent.task)
        driver.play(1.8 if machine.intent.action == "imagine" else 0.2)
        tab.signal.assess()
        self._photograph(name)
        driver.photograph(driver.bridge.stage.window, self._pictures / f"{name}-stage.png")

    def _photograph(self, name: str) -> None:
        self._driver.photograph(self._window, self._pictures / f"{name}.png")
