"""The examples of docs/extending.md work, and need nothing but what that page says."""

import re
import sys
import types
from pathlib import Path

from bcigui.decoding.learning.learners import LEARNERS
from bcigui.eeg.events import ADAPTED
from bcigui.paradigms.catalogue import PARADIGMS, Paradigm
from bcigui.storage import protocol_file
from bcigui.storage.bids.runs import read_run
from bcigui.ui.stage.canvas import GREEN
from bcigui.ui.stage.painting import PAINTERS
from tests.helpers import assert_replays_exactly
from tests.ui.app.helpers import choose, go_to_feedback

PAGE = (Path(__file__).parents[3] / "docs" / "extending.md").read_text(encoding="utf-8")


def test_a_new_application_and_a_new_learner(open_driver, model_file, monkeypatch, tmp_path):
    example = types.ModuleType("example")
    monkeypatch.setitem(sys.modules, "example", example)
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.S)), vars(example))
    preset = tmp_path / "bar.toml"
    preset.write_text(re.search(r"```toml\n(.*?)```", PAGE, re.S)[1], encoding="utf-8")
    shipped = protocol_file.presets
    monkeypatch.setattr(protocol_file, "presets", lambda name: shipped(name) or {"bar": preset})
    monkeypatch.setitem(PAINTERS, example.Bar, example.paint_bar)
    monkeypatch.setitem(PARADIGMS, "bar", Paradigm("Bar", example.BarProtocol, example.BarTask))
    monkeypatch.setitem(LEARNERS, "quick", example.QUICK)

    driver = open_driver()
    tab = go_to_feedback(driver, model_file)
    tab.application.buttons["bar"].click()
    choose(tab.learner, "Adapt quickly")
    driver.press("Start")
    run = tab.run
    driver.play_until(lambda: run.machine.steering)
    driver.play(0.2)
    picture = driver.bridge.stage.window.grab().toImage()
    assert picture.pixelColor(picture.width() * 3 // 10, picture.height() // 2) == GREEN
    driver.finish_run()
    assert run.summary()["hits"] >= 7
    assert read_run(run.path)["events"][ADAPTED] == 8
    assert_replays_exactly(run.path)
