"""Makes the manual's pictures from a rehearsal: `python docs/make_pictures.py`."""

import contextlib
import os
import shutil
import tempfile
from pathlib import Path

from bcigui.storage.bids.sessions import session_at
from bcigui.ui.app import application
from bcigui.ui.driver import Driver
from bcigui.ui.rehearsal import Script, rehearse

PICTURES = Path(__file__).resolve().parent / "pictures"


def main() -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    _app = application()
    PICTURES.mkdir(exist_ok=True)
    # A relative folder keeps this machine's paths out of the pictures.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        done = rehearse(Path("study"), Script())
        for picture in done.pictures.glob("*.png"):
            if not picture.stem.endswith("stage"):
                shutil.copy(picture, PICTURES / picture.name.partition("-")[2])
        with contextlib.closing(Driver(session_at(done.recordings))) as driver:
            driver.window.show_overview()
            driver.photograph(driver.window.overview, PICTURES / "overview.png")


if __name__ == "__main__":
    main()
