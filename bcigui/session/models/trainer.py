"""The training process: `python -m bcigui.session.models.trainer`, started by `TrainingJob`.

It loads its libraries, and then serves one pickled request of its parent after another. It answers
with pickled messages: ("progress", share, text), ("verdict", model, evidence), and last ("result",
model, evidence), ("refusal", message) or ("crash", traceback). A `Preparation` sends ("step",) now
and then, and waits for the parent to say whether it shall go on.
"""

import contextlib
import gc
import os
import pickle
import sys
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

from bcigui.analysis.evidence import Evidence
from bcigui.decoding.model import Model
from bcigui.errors import BciguiError
from bcigui.session.files.recording_file import RecordingFile
from bcigui.system.processes import stand_back
from bcigui.system.terminal import reserve_output
from bcigui.training.history import Owner
from bcigui.training.settings import TrainingSettings

if TYPE_CHECKING:  # it loads all of training, which the window has no need of
    from bcigui.session.models.prepared_runs import PreparedRuns

Send = Callable[..., None]  # takes the parts of one message
Result = tuple[Model, Evidence]


@dataclass(frozen=True)
class Request:
    """Train a model."""

    files: tuple[RecordingFile, ...]
    classes: Mapping[str, str] | None  # event label → class; None takes the known labels
    settings: TrainingSettings
    compare: bool = False
    dragged: tuple[str, ...] = ()  # the settings whose values the user picked from a figure
    owner: Owner = field(default_factory=Owner)

    def run(self, send: Send, store: "PreparedRuns | None" = None) -> Result:
        from bcigui.session.models.prepared_runs import PreparedRuns
        from bcigui.training.train import Extras, train_prepared

        return train_prepared(
            partial((store or PreparedRuns()).prepared, self.files, self.classes, self.settings),
            self.settings,
            Extras(compare=self.compare, dragged=self.dragged, owner=self.owner),
            lambda share, text: send("progress", share, text),
            lambda trained: send("verdict", trained.model, trained.evidence),
        )


@dataclass(frozen=True)
class EvidenceRequest:
    """Give a model scalp maps and eye and muscle checks, from the runs that it has learned from."""

    files: tuple[RecordingFile, ...]
    model: Model

    def run(self, send: Send, store: "PreparedRuns | None" = None) -> Result:
        from bcigui.training.learned import checked

        send("progress", 0, "Checking the learned model")
        return checked(self.model, (file.read() for file in self.files))


@dataclass(frozen=True)
class Preparation:
    """Do ahead all that this request will need and that sees no label."""

    request: Request

    def run(self, send: Send, store: "PreparedRuns") -> tuple[()]:
        request = self.request
        for _ in store.ahead(request.files, request.classes, request.settings):
            send("step")
            if not pickle.load(sys.stdin.buffer):
                break
        return ()


def load_libraries() -> None:
    """Load all that a training needs in one go, which is quicker than as it comes."""
    gc.disable()  # loading makes many objects and no garbage
    import scipy.signal  # noqa: F401
    import sklearn.linear_model  # noqa: F401

    from bcigui.eeg.positions import standard_sites
    from bcigui.training import train  # noqa: F401

    standard_sites()  # loads MNE
    gc.freeze()
    gc.enable()


def _serve(send: Send) -> None:
    load_libraries()
    from bcigui.session.models.prepared_runs import PreparedRuns

    store = PreparedRuns()
    while True:
        try:
            send("result", *pickle.load(sys.stdin.buffer).run(send, store))
        except BciguiError as error:
            send("refusal", str(error))
        store.trim()


def main() -> None:
    channel = os.fdopen(reserve_output(), "wb")
    stand_back()

    def send(*message: object) -> None:
        pickle.dump(message, channel)
        channel.flush()

    with contextlib.suppress(OSError, KeyboardInterrupt):  # the window has gone
        try:
            _serve(send)
        except (EOFError, MemoryError):
            pass  # the parent explains a process that ends without a result
        except Exception:
            send("crash", traceback.format_exc())
    os._exit(0)  # all is sent, and unloading the libraries would only keep the parent waiting


if __name__ == "__main__":
    main()
