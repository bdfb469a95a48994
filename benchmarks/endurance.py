"""Memory over two hours of feedback, in simulated time: `python -m benchmarks.endurance`."""

import contextlib
import tempfile
from dataclasses import replace
from pathlib import Path

from bcigui.storage.bids.paths import SessionPath
from bcigui.ui.app import application
from bcigui.ui.rehearsal.driver import Driver
from bcigui.ui.tabs.amplifier.source_picker import SimulatorSettings
from benchmarks.common import print_table
from benchmarks.load import megabytes, prepare

_CHANNELS, _SFREQ = 128, 1000


def main() -> None:
    _app = application()
    with tempfile.TemporaryDirectory() as name:
        prepare(Path(name), _CHANNELS, _SFREQ)
        with contextlib.closing(Driver(SessionPath(Path(name), "01", "01"))) as driver:
            rows = _measure(driver, Path(name, "model.bcigui"))
    print_table(("minutes", "trials", "memory (MB)"), rows)


def _measure(driver: Driver, model: Path) -> list[tuple[str, ...]]:
    window = driver.window
    window.amplifier.picker.simulator.form.set_value(SimulatorSettings("good", _CHANNELS, _SFREQ))
    driver.press("Connect")
    driver.experiment.models.load(model)
    window.tabs.setCurrentWidget(window.feedback)
    window.feedback.editor.set_value(replace(window.feedback.editor.value(), trials=2400))
    driver.press("Start")
    rows = []
    for minute in range(1, 121):
        window.tabs.setCurrentWidget(window.amplifier if minute % 2 else window.feedback)
        driver.play(60)
        if minute % 15 == 0:
            n_trials = driver.experiment.run.record.n_trials
            rows.append((str(minute), str(n_trials), f"{megabytes():.0f}"))
    return rows


if __name__ == "__main__":
    main()
