"""A whole experiment with the simulated subject, unattended."""

import contextlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bcigui.errors import Notice
from bcigui.paradigms.protocol import CalibrationProtocol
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
class Rehearsed:
    accuracy: float
    above_chance: bool
    verdict: str
    hit_rate: float
    n_feedback_trials: int
    bits_per_minute: float
    warnings: tuple[Notice, ...]
    recordings: Path
    model: Path
    pictures: Path


def rehearse(out: Path, paradigm: str, subject: str, seed: int) -> Rehearsed:
    settings = SimulatorSettings(subject, seed=seed)
    _app = application()
    session = next_session(SessionPath(out, subject, "01"))
    with contextlib.closing(Driver(session, seed)) as driver:
        return _Rehearsal(driver, extras_folder(session) / "pictures").run(paradigm, settings)


class _Rehearsal:
    def __init__(self, driver: Driver, pictures: Path) -> None:
        self._driver, self._window, self._pictures = driver, driver.window, pictures

    def run(self, paradigm: str, settings: SimulatorSettings) -> Rehearsed:
        self._connect(settings)
        self._calibrate(paradigm)
        self._driver.press("Train")
        self._photograph("3-training")
        self._driver.press("Next")
        summary = self._steer()
        experiment = self._driver.experiment
        chosen = experiment.model
        assert chosen and chosen.path and chosen.evidence and chosen.evidence.score
        return Rehearsed(
            chosen.evidence.score.accuracy,
            chosen.evidence.score.above_chance,
            chosen.evidence.verdict,
            summary["hit_rate"],
            summary["n_trials"],
            summary["bits_per_minute"],
            chosen.evidence.warnings,
            experiment.session.path.folder,
            chosen.path,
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

    def _steer(self) -> dict[str, Any]:
        tab = self._window.feedback
        if not isinstance(protocol := tab.editor.value(), CalibrationProtocol):
            tab.editor.set_value(replace(protocol, trials=_FEEDBACK_TRIALS))  # type: ignore[call-arg]
        self._driver.press("Start")
        self._photograph_run(tab, "4-feedback")
        self._driver.finish_run()
        assert tab.last_run
        return tab.last_run.summary()

    def _photograph_run(self, tab: RunningTab, name: str) -> None:
        """Take the tab and the stage in mid-run, while the subject is at work."""
        assert tab.run
        machine, driver = tab.run.machine, self._driver
        half = machine.protocol.n_trials // 2
        driver.play_until(lambda: machine.summary()["n_trials"] >= half or machine.paused)
        if machine.intent.action != "type":
            driver.play_until(lambda: machine.intent.action == "rest" or machine.paused)
            driver.play_until(lambda: machine.intent.task or machine.paused)
        driver.play(1.8 if machine.intent.action == "imagine" else 0.2)
        self._photograph(name)
        driver.photograph(driver.bridge.stage.window, self._pictures / f"{name}-stage.png")

    def _photograph(self, name: str) -> None:
        self._driver.photograph(self._window, self._pictures / f"{name}.png")
