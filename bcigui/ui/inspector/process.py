"""The browser's process, started by `launcher.Inspector` with a request in JSON.

It sends lines of JSON: ["opened"], ["saved"] or ["problem", message]. A line on its standard input
raises its window. When that input closes, as it does even if the parent crashes, it saves and ends.
"""

import contextlib
import json
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from bcigui.errors import BciguiError
from bcigui.log import log_exception, log_file
from bcigui.system.terminal import reserve_output

if TYPE_CHECKING:
    from bcigui.ui.inspector.browser import Browser

Send = Callable[..., None]  # takes the parts of one message


def main() -> None:
    # Without a hook of ours, PyQt aborts the process at any error in the browser's code.
    sys.excepthook = lambda kind, error, trace: log_exception("The browser failed", error)
    channel = reserve_output()

    def send(*message: str) -> None:
        with contextlib.suppress(OSError):  # the parent has gone
            os.write(channel, json.dumps(message).encode() + b"\n")

    browsers: list[Browser] = []  # empty while the recording is being read
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C ends the parent, and that ends this
    threading.Thread(target=_obey_parent, args=(browsers,), daemon=True).start()
    _show(json.loads(sys.argv[1]), send, browsers)


def _obey_parent(browsers: "list[Browser]") -> None:
    # The parent's pipe is moved aside: on Windows, loading a library can hang while a thread reads
    # from the standard input.
    pipe = os.dup(sys.stdin.fileno())
    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())
    while os.read(pipe, 64):
        for browser in browsers:
            browser.raise_requested.emit()
    if not browsers:
        os._exit(0)
    browsers[0].close_requested.emit()


def _show(request: dict[str, Any], send: Send, browsers: "list[Browser]") -> None:
    from PyQt6.QtWidgets import QApplication

    from bcigui.session.files.recording_file import RecordingFile
    from bcigui.ui.inspector.browser import Browser
    from bcigui.ui.theme import app_icon, apply_theme

    app, file = QApplication(["bcigui"]), RecordingFile.from_json(request["file"])
    app.setWindowIcon(app_icon())
    apply_theme(app, request["dark"])
    try:
        browser = Browser(file)
    except BciguiError as error:
        send("problem", str(error))
        return
    except Exception as error:
        log_exception("The browser failed to open", error)
        send("problem", f'"{file.path.name}" cannot be shown: {error!r}. See "{log_file()}".')
        return
    browser.saved.connect(lambda: send("saved"))
    browser.failed.connect(lambda message: send("problem", message))
    browser.closed.connect(lambda: os._exit(0))
    signal.signal(signal.SIGTERM, lambda *_: browser.close_requested.emit())
    browsers.append(browser)
    browser.show()
    send("opened")
    app.exec()
    browser.save()


if __name__ == "__main__":
    main()
