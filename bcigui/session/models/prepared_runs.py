"""What the training process keeps from one request to the next. None of it depends on a label."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from bcigui.session.files.recording_file import RecordingFile
from bcigui.storage.opening.stamps import Stamper
from bcigui.training.data.reducing import ReducedFile, lowest_rate, reduce_next
from bcigui.training.settings import TrainingSettings
from bcigui.training.train import Prepared, one_thread_per_product, prepare, warm_up

# Cleaning works on a copy, and features come on top. With the libraries and one run at its full
# rate, the process then stays under 1 GB.
_MOST_SAMPLE_BYTES, _MOST_FEATURE_BYTES = 220e6, 120e6
# Any other setting, also one that is added later, has the trials gathered and cleaned anew.
_USED_AFTER_CLEANING = (
    "method", "band", "band_search", "window_search", "use_channels", "filters", "regularise",
    "multiclass", "best_pair", "classifier", "outliers", "live_window", "cv", "options",
)  # fmt: skip

Classes = Mapping[str, str] | None


@dataclass(frozen=True, eq=False)
class _Kept:
    file: ReducedFile
    earlier: Sequence[str]  # the stamps of the files in which copies of it were looked for

    def after(self, earlier: Sequence[str]) -> ReducedFile | None:
        """Return the file as it would be read after these, or None if that takes reading it."""
        if not set(earlier) <= set(self.earlier):
            return None
        numbers = {stamp: number for number, stamp in enumerate(earlier)}
        now = [*map(numbers.get, self.earlier), len(earlier)]  # the last is the file itself
        copies = [(n, copy) for old, copy in self.file.copies if (n := now[old]) is not None]
        return replace(self.file, copies=copies)


class PreparedRuns:
    """Keeps the latest files at the working rate, and the latest request's cleaned trials."""

    def __init__(self) -> None:
        self._files: dict[str, _Kept] = {}  # by their stamps; the one used last comes last
        self._latest: tuple[object, Prepared] | None = None

    def prepared(
        self, files: Sequence[RecordingFile], classes: Classes, settings: TrainingSettings
    ) -> Prepared:
        """Return what `training.train.prepare` gives for these files as they are now."""
        stamps, usual = _stamps(files, settings), TrainingSettings()
        early = replace(settings, **{name: getattr(usual, name) for name in _USED_AFTER_CLEANING})
        key = stamps, classes and list(classes.items()), early
        if self._latest and self._latest[0] == key:
            return self._latest[1]
        self._latest = None
        reduced = list(self._reduced(files, stamps, settings))
        if _n_bytes(reduced) > _MOST_SAMPLE_BYTES:
            self._files.clear()
            return prepare(reduced, classes, settings)
        for file in reduced:
            file.data.flags.writeable = False  # so that cleaning gets a copy
        self._latest = key, prepare(reduced, classes, settings)
        return self._latest[1]

    def ahead(
        self, files: Sequence[RecordingFile], classes: Classes, settings: TrainingSettings
    ) -> Iterator[None]:
        """Prepare a training in steps, between which the caller may give up."""
        with one_thread_per_product():
            n_bytes = 0
            for file in self._reduced(files, _stamps(files, settings), settings):
                if (n_bytes := n_bytes + file.data.nbytes) > _MOST_SAMPLE_BYTES:
                    return  # they could not all be kept
                yield
            prepared = self.prepared(files, classes, settings)
            yield
            warm_up(prepared, settings)

    def trim(self) -> None:
        """Forget what was used longest ago, down to the limits."""
        while _n_bytes([kept.file for kept in self._files.values()]) > _MOST_SAMPLE_BYTES:
            del self._files[next(iter(self._files))]
        if self._latest:
            self._latest[1].cleaned.trials.forget_beyond(_MOST_FEATURE_BYTES)

    def _reduced(
        self, files: Sequence[RecordingFile], stamps: Sequence[str], settings: TrainingSettings
    ) -> Iterator[ReducedFile]:
        done: list[ReducedFile] = []
        for number, (source, stamp) in enumerate(zip(files, stamps, strict=True)):
            kept, earlier = self._files.pop(stamp, None), stamps[:number]
            file = kept.after(earlier) if kept else None
            if not (kept and file):
                self._latest = kept = None  # to make room for the run at its full rate
                file = reduce_next(RecordingFile(*source).read(), settings, done)
                kept = _Kept(file, earlier)
            self._files[stamp] = kept
            done.append(file)
            yield file


def _stamps(files: Sequence[RecordingFile], settings: TrainingSettings) -> list[str]:
    """They are taken before reading, so that a change in the meantime shows the next time."""
    stamper = Stamper()
    return [stamper.stamp(path, [*options, lowest_rate(settings)]) for path, *options in files]


def _n_bytes(files: Sequence[ReducedFile]) -> int:
    return sum(file.data.nbytes for file in files)
