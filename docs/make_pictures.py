"""Makes the manual's pictures and animation: `python docs/make_pictures.py`."""

import contextlib
import itertools
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from bcigui.storage.bids.paths import SessionPath
from bcigui.ui.app import application
from bcigui.ui.rehearsal.driver import Driver
from bcigui.ui.rehearsal.script import Script, rehearse

PICTURES = Path(__file__).resolve().parent / "pictures"
_FRAME = 0.08  # s
_DAYS = ("first-day", "later-day", "later-day")


def main() -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    _app = application()
    PICTURES.mkdir(exist_ok=True)
    # A relative folder keeps this machine's paths out of the pictures.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        done = rehearse(Path("study"), Script(fault="loose"))
        for picture in done.pictures.glob("*.png"):
            if not picture.stem.endswith("stage"):
                shutil.copy(picture, PICTURES / picture.name.partition("-")[2])
        for subject, plan in itertools.product(("good", "weak"), _DAYS):
            rehearse(Path("my-study"), Script(subject=subject, plan=Path(plan)))
        with contextlib.closing(Driver(SessionPath(Path("my-study"), "weak", "03"))) as driver:
            driver.window.show_study()
            driver.photograph(driver.window.study, PICTURES / "overview.png")
        with contextlib.closing(Driver(SessionPath(Path("study"), "02", "01"))) as driver:
            animate(driver, PICTURES / "cursor.gif")
            show_speller(driver, PICTURES / "speller.png")


def animate(driver: Driver, path: Path) -> None:
    """Film a few trials of the cursor task, which was started without calibration."""
    tab = driver.window.feedback
    driver.press("Connect")
    driver.window.tabs.setCurrentWidget(tab)
    driver.press("Start without calibration")
    driver.finish_listening()
    machine = driver.experiment.run.machine
    driver.play_until(lambda: machine.n_done == 14)
    frames = []
    while machine.n_done < 17:
        driver.play(_FRAME)
        driver.photograph(driver.window, Path("frame.png"))
        with Image.open("frame.png") as frame:
            frames.append(frame.convert("RGB").resize((1024, 576), Image.Resampling.LANCZOS))
    # With one palette and no dithering, each frame stores only the pixels that have changed.
    sample = Image.fromarray(np.vstack(frames[:: len(frames) // 8]))
    palette = sample.quantize(128, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(path, save_all=True, append_images=rest, duration=1000 * _FRAME, loop=0)


def show_speller(driver: Driver, path: Path) -> None:
    """Take the stage in the middle of a word, once the cursor task is over."""
    tab, stage = driver.window.feedback, driver.bridge.stage.window
    driver.finish_run()
    tab.application.buttons["speller"].click()
    driver.press("Start")
    machine = driver.experiment.run.machine
    driver.play_until(lambda: machine.text == "we ca" and machine.steering)
    stage.resize(720, 540)
    driver.photograph(stage, path)


if __name__ == "__main__":
    main()
