"""The training process: `python -m bcigui.session.threads.trainer`, started by `TrainingJob`.

It reads one pickled `Request` from its parent, and answers with pickled messages.
"""

import contextlib
import os
import pickle
import sys
import traceback
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError
from bcigui.training.settings import TrainingSettings


@dataclass(frozen=True)
class Request:
    """What to train on. Each file comes with its channel table, if it has one."""

    files: tuple[tuple[Path, Path | None], ...]
    classes: Mapping[str, str] | None
    settings: TrainingSettings
    compare: bool = False

    def recordings(self) -> Iterator[Recording]:
        from bcigui.storage.reading import read_recording

        return (read_recording(path, table) for path, table in self.files)


def main() -> None:
    # What a library prints must not get among the messages.
    channel = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    if sys.platform != "win32":
        os.nice(10)  # a run may be going on

    def send(*message: object) -> None:
        pickle.dump(message, channel)
        channel.flush()

    try:
        from bcigui.training.train import Extras, train

        request = pickle.load(sys.stdin.buffer)
        trained = train(
            request.recordings(),
            request.classes,
            request.settings,
            Extras(compare=request.compare),
            lambda share, text: send("progress", share, text),
        )
        # For retraining on another day, or in another session.
        sources = [[str(path), table and str(table)] for path, table in request.files]
        summary = {**trained.model.summary, "sources": sources}
        send("result", replace(trained.model, summary=summary), trained.outcome)
    except BciguiError as error:
        send("refusal", str(error))
    except Exception:
        with contextlib.suppress(BrokenPipeError):  # the window is gone
            send("crash", traceback.format_exc())


if __name__ == "__main__":
    main()
