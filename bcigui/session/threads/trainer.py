"""The training process: `python -m bcigui.session.threads.trainer`, started by `TrainingJob`.

It loads its libraries, reads one pickled request from its parent, and answers with pickled
messages: ("progress", share, text), ("verdict", model, outcome), ("result", model, outcome),
("refusal", message) or ("crash", traceback).
"""

import contextlib
import gc
import os
import pickle
import sys
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from bcigui.analysis.outcome import Outcome
from bcigui.decoding.model import Model
from bcigui.errors import BciguiError
from bcigui.session.recording_file import RecordingFile
from bcigui.system.streams import reserve_output
from bcigui.training.history import Origin
from bcigui.training.settings import TrainingSettings

Send = Callable[..., None]  # takes the parts of one message
Result = tuple[Model, Outcome]


@dataclass(frozen=True)
class Request:
    """Train a model."""

    files: tuple[RecordingFile, ...]
    classes: Mapping[str, str] | None  # event label → class; None takes the known labels
    settings: TrainingSettings
    compare: bool = False
    dragged: tuple[str, ...] = ()  # the settings whose values the user picked from a figure
    origin: Origin = field(default_factory=Origin)

    def run(self, send: Send) -> Result:
        from bcigui.training.train import Extras, train

        trained = train(
            (RecordingFile(*file).read() for file in self.files),
            self.classes,
            self.settings,
            Extras(compare=self.compare, dragged=self.dragged, origin=self.origin),
            lambda share, text: send("progress", share, text),
            lambda trained: send("verdict", trained.model, trained.outcome),
        )
        return trained.model, trained.outcome


@dataclass(frozen=True)
class EvidenceRequest:
    """Give a model scalp maps and eye and muscle checks, from the runs that it has learned from."""

    files: tuple[RecordingFile, ...]
    model: Model

    def run(self, send: Send) -> Result:
        from bcigui.training.learned import checked

        send("progress", 0, "Checking the learned model")
        return checked(self.model, (file.read() for file in self.files))


def load_libraries() -> None:
    """Loading takes longer than a short training, so it is done before the request arrives."""
    gc.disable()  # loading makes many objects and no garbage
    import scipy.signal  # noqa: F401
    import sklearn.linear_model  # noqa: F401

    from bcigui.eeg.scalp.positions import standard_sites
    from bcigui.training import train  # noqa: F401

    standard_sites()  # loads MNE
    gc.freeze()
    gc.enable()


def main() -> None:
    channel = os.fdopen(reserve_output(), "wb")
    if sys.platform != "win32":
        os.nice(10)  # a run may be going on

    def send(*message: object) -> None:
        pickle.dump(message, channel)
        channel.flush()

    with contextlib.suppress(OSError, KeyboardInterrupt):  # the window has gone
        try:
            load_libraries()
            send("result", *pickle.load(sys.stdin.buffer).run(send))
        except BciguiError as error:
            send("refusal", str(error))
        except MemoryError:
            pass  # the parent explains a process that ends without a result
        except Exception:
            send("crash", traceback.format_exc())
    os._exit(0)  # all is sent, and unloading the libraries would only keep the parent waiting


if __name__ == "__main__":
    main()
