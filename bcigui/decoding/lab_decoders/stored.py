"""A lab's fitted classifier as plain data, and the way back from that.

skops writes it without pickle. Reading it back builds only the kinds of object that skops knows to
be harmless, and those that the installed plug-in makes itself.
"""

import contextlib
import copy
import sys
import weakref
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bcigui.decoding.lab_decoders import classifier as lab
from bcigui.eeg.arrays import Array
from bcigui.errors import BciguiError, Notice, listing
from bcigui.paths import plugins_folder
from bcigui.plugin_host import faults, registry
from bcigui.plugin_host.faults import PluginError, blamed_on

_PROBE_TRIALS = 20  # of each class


class _Copies:
    """The scorer and the learner have a thread each, and a lab's classifier may not expect two."""

    def __init__(self, original: Any) -> None:
        self.original = original  # it is only ever read
        self._free: list[Any] = []

    @contextlib.contextmanager
    def borrowed(self) -> Iterator[Any]:
        try:
            classifier = self._free.pop()
        except IndexError:
            classifier = copy.deepcopy(self.original)
        try:
            yield classifier
        finally:
            self._free.append(classifier)


# The classifiers that are ready, each with the declaration that it was restored for.
_ready = weakref.WeakKeyDictionary["StoredClassifier", tuple[lab.LabDecoder, Future[_Copies]]]()


@dataclass(frozen=True, eq=False)
class StoredClassifier:
    """Turns (…, channels, samples) into (…, classes): the mean score of the windows in them."""

    plugin: Mapping[str, str]  # its `identity` when this was fitted
    options: Mapping[str, Any]
    sfreq: float
    channels: tuple[str, ...]
    n_samples: int  # in a window
    n_classes: int
    can_learn: bool
    data: Array  # the bytes that skops wrote; none in the folds of a validation

    @property
    def name(self) -> str:
        return self.plugin["name"]

    def __call__(self, signals: Array, log: bool = True) -> Array:
        windows = lab.windows_of(signals.reshape(-1, *signals.shape[-2:]), self.n_samples)
        with blamed_on(self.name, "to score the signal", log), self._copies.borrowed() as own:
            scores = lab.scores_of(own, np.concatenate(windows), self.n_classes)
        return np.asarray(scores.reshape(*signals.shape[:-2], -1, self.n_classes).mean(axis=-2))

    def check(self) -> None:
        """Raise a built-in error if a damaged file has given it values of the wrong kind."""
        texts = [self.plugin[key] for key in ("name", "title", "version", "checksum", "provider")]
        if {*map(type, texts)} != {str} or self.data.dtype != np.uint8:
            raise TypeError("the plug-in is not described")

    def holding(self, classifier: Any, declared: lab.LabDecoder) -> "StoredClassifier":
        """Return a copy that stands for a classifier which has just been fitted."""
        new, result = replace(self), Future[_Copies]()
        result.set_result(_Copies(classifier))
        _ready[new] = declared, result
        return new

    def written(self) -> "StoredClassifier":
        """Return it with its `data`, once that is known to give the same scores again."""
        with blamed_on(self.name, "to be saved"):
            new = replace(self, data=_as_bytes(self._copies.original))
            new.restore()
            noise = self._noise(3)
            if not np.allclose(new(noise), self(noise), atol=1e-6):
                raise BciguiError("Once it has been saved and read again, it scores differently.")
        return new

    def learned(self, windows: Array, label: int) -> "StoredClassifier":
        with blamed_on(self.name, "to learn"):
            classifier = lab.learned(self._copies.original, windows, label)
            return replace(self, data=_as_bytes(classifier)).holding(classifier, _ready[self][0])

    def restore(self) -> None:
        """Make it ready to score with the plug-in as that is loaded now, or say why not."""
        if not (plugin := registry.find(self.name, "decoder")):
            raise PluginError(self._missing())
        if self not in _ready or _ready[self][0] is not plugin.content:
            result = faults.in_own_thread(self.name, lambda: self._read(plugin.content))
            _ready[self] = plugin.content, result
        if not (result := _ready[self][1]).done():
            raise PluginError(f'The plug-in "{self.name}" does not answer. {faults.see_log()}')
        result.result()

    def doubts(self) -> list[Notice]:
        """Return a warning if the plug-in is missing or has changed. This loads nothing."""
        plugin = registry.usable("decoder").get(self.name)
        if not plugin:
            return [Notice("plugin_missing", self._missing())] if registry.is_loaded() else []
        then, now = self.plugin, plugin.identity
        if (then["checksum"], then["version"]) == (now["checksum"], now["version"]):
            return []
        versions = f" from version {then['version'] or 'none'} to {now['version'] or 'none'}"
        message = (
            f'The plug-in "{self.name}" has changed{versions * (then["version"] != now["version"])}'
            " since this model was trained, so its accuracy may no longer hold. Train again."
        )
        return [Notice("plugin_changed", message)]

    @property
    def _copies(self) -> _Copies:
        if self not in _ready:
            self.restore()
        return _ready[self][1].result(0)

    def _missing(self) -> str:
        provider, version = self.plugin["provider"], self.plugin["version"]
        cure = registry.why_missing(self.name, "decoder", provider)
        if not cure.startswith(f"bcigui cannot use {provider}."):
            how = (
                f'Put it into "{plugins_folder()}".' if "file" in provider[:8] else "Install that."
            )
            cure = f"It came from {provider}. {how} {cure}".strip()
        which = f'"{self.name}", version {version}' if version else f'"{self.name}"'
        return f"To decode, this model needs the plug-in {which}. {cure}"

    def _read(self, declared: lab.LabDecoder) -> _Copies:
        with blamed_on(self.name, "to open this model"):
            from skops import io

            data = self.data.tobytes()
            wanted = set(io.get_untrusted_types(data=data))
            probe = declared.unfitted(self.sfreq, self.channels, self.options)
            trusted = {*declared.trusted, *_kinds_in(probe)}
            if not wanted <= trusted:  # some parts come into being only in the fit
                labels = np.arange(_PROBE_TRIALS * self.n_classes) % self.n_classes
                with contextlib.suppress(Exception):
                    lab.fit(probe, self._noise(len(labels))[:, None], labels)
                    trusted |= _kinds_in(probe)
            if strangers := sorted(wanted - trusted):
                raise BciguiError(
                    f"The model holds {listing(strangers)}, which the plug-in does not make by "
                    "itself. Train again or, if that is its own, name it in @decoder(trusted=…)."
                )
            return _Copies(io.loads(data, trusted=sorted(wanted)))

    def _noise(self, n_windows: int) -> Array:
        shape = (n_windows, len(self.channels), self.n_samples)
        return np.random.default_rng(0).normal(0, 5, shape)


def check_storable(classifier: Any) -> None:
    """Refuse a classifier with a part that a model file could not name."""
    for module, _, name in (kind.rpartition(".") for kind in sorted(_kinds_in(classifier))):
        if module in sys.modules and not hasattr(sys.modules[module], name):
            raise BciguiError(
                f'A model cannot keep "{name}", since that is a lambda or is defined inside a '
                "function. Define it at the top of the file, and give it its values as arguments: "
                "FunctionTransformer(function, kw_args={…})."
            )


def _as_bytes(classifier: Any) -> Array:
    from skops import io

    return np.frombuffer(io.dumps(classifier), np.uint8)


def _kinds_in(classifier: Any) -> set[str]:
    from skops import io

    return set(io.get_untrusted_types(data=io.dumps(classifier)))
