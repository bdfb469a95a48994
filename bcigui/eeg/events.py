"""Events and trials, their labels, and the classes that known labels stand for."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from bcigui.errors import BciguiError

Details = Mapping[str, str | float | int]
# "disturbed": the guard held the output after the feedback had begun. The subject can cause that,
# for instance by clenching the jaw when the cursor goes wrong, so it counts as a miss.
# "interrupted": a pause, an abort or a silent amplifier. That is counted apart.
Void = Literal["", "disturbed", "interrupted"]

# In every paradigm, each trial has exactly one event with its class's label.
CLASS_LABELS = {"left": "S  1", "right": "S  2", "foot": "S  3", "rest": "S  4", "words": "S  5"}
# A class without a code, such as hands or tongue, has its name as its label.
CLASS_NAMES = ("left", "right", "foot", "hands", "tongue", "rest", "words")
GAP = "BAD_gap"  # samples are missing or invalid here; MNE skips what starts with BAD
VOID = "BAD_void"  # the latest trial before this event was interrupted
SWAMPED = "BAD_device"  # for this long, a device may have disturbed the EEG
TRIAL_END = "S 10"  # the subject stops the task of the latest trial
# What the decoder did in a feedback run. With these events `apply` gives the live outputs again.
ADAPTED = "S 90"  # a learner changed the model: `adapted_at`, `_from`, `_to`, `learner`, `task`
DECODER_SET = "S 91"  # from `at_sample` on: `align` (0 or 1), `switched_off` (a JSON list of names)
PLUGIN_HELD = (
    "S 94"  # from `at_sample` on, a plug-in gives no scores or does again: `held` (1 or 0)
)
BLANKED = "S 95"  # from `at_sample` on, the decoder does not read the EEG, or does again: `held`
# What the guard found, in any run.
ELECTRODE_FAILED = "S 92"  # details: `channel`, `fault`
ELECTRODE_RECOVERED = "S 93"  # details: `channel`
UNLABELLED = "unlabelled"  # a trial whose class the file does not give
# The detail that keeps the number or the name by which a file gave a class, under another label.
NUMBER = "number_in_file"
CODE = "code "  # before a recording's own label, where a file of labels has replaced it
BY_NAME = ("file name", "folder name")  # the sources of cues that are no part of a file

_CUES_WITHOUT_CLASS = (UNLABELLED, "epoch", "783")  # 783 is the Graz code
_KNOWN = {
    **{"1": "left", "2": "right", "3": "foot"},  # Berlin
    **{"769": "left", "770": "right", "771": "foot", "772": "tongue"},  # Graz
    **{f"ovtk_gdf_{word}": word for word in ("left", "right", "foot", "tongue")},
    **{word: word for word in (*CLASS_NAMES, "idle")},
    **{f"{side}{gap}hand": side for side in ("left", "right") for gap in ("", " ", "_", "-")},
    **dict.fromkeys(("feet", "both feet", "both_feet"), "foot"),
    **{f"both{gap}{word}": "hands" for word in ("hands", "fists") for gap in ("", " ", "_", "-")},
}
_NUMBER = re.compile(r"(?:s\s*)?\+?(?P<number>\d{1,18})(?:[.,]0*)?")


@dataclass(frozen=True)
class Marker:
    """Something that happens at a time on the sample stream's clock."""

    time: float
    label: str
    duration: float = 0.0
    details: Details = field(default_factory=dict)  # further columns of the events file


@dataclass(frozen=True)
class Event:
    """A marker in a recording, placed on its nearest sample. `duration` is in seconds."""

    sample: int
    label: str
    duration: float = 0.0
    details: Details = field(default_factory=dict)


class Trial(NamedTuple):
    """One trial, and what the decoder made of it.

    Its times are in seconds: on the samples' clock in a run, and from the file's start in `apply`.
    """

    label: str  # the class that was asked for; "" if only the subject knows
    predicted: str = ""  # "" if the decoder named no class
    void: Void = ""
    retuned: bool = False  # gain, bias or smoothing changed while its class was known
    onset: float = 0.0  # of its cue
    start: float = 0.0  # a learner takes the outputs from here…
    stop: float = 0.0  # …to here
    rebiased: bool = False  # the bias has changed since the trial before it

    @property
    def hit(self) -> bool:
        return self.label == self.predicted and not self.void


def spelling_key(label: str) -> str:
    """Return a label without its letter case, the width of its characters, and a full stop."""
    plain = unicodedata.normalize("NFKC", label).strip().casefold()
    return plain[:-1] if plain.endswith((".", "。")) and plain[-2:-1].isalnum() else plain


def label_key(label: str) -> str:
    """Return what all spellings of an event share: `Stimulus/S  1` and `1.000000` give `1`."""
    plain = spelling_key(label).removeprefix("stimulus/").removeprefix("comment/")
    match = _NUMBER.fullmatch(plain)
    return str(int(match["number"])) if match else " ".join(plain.split())


def known_classes(labels: Iterable[str]) -> dict[str, str]:
    """Return label → class for the Berlin codes, the Graz codes and plain words in `labels`."""
    return {label: _KNOWN[label_key(label)] for label in labels if label_key(label) in _KNOWN}


def class_words(labels: Iterable[str]) -> set[str]:
    """Return the classes that `labels` surely stand for. Labs differ in what 1, 2 and 3 mean."""
    known = known_classes(labels)
    return {name for label, name in known.items() if label_key(label) not in ("1", "2", "3")}


def lacks_class(label: str) -> bool:
    """Return whether an event is a trial whose class is withheld or unknown."""
    return label_key(label) in _CUES_WITHOUT_CLASS


def name_words(name: str) -> list[str]:
    """Return the words and numbers in a name: `S01_leftHand` gives s, 1, left, hand."""
    parts = re.findall(r"[^\W\d_]+|[0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    return [part.casefold().lstrip("0") or "0" for part in parts]


def class_in_name(name: str) -> str:
    """Return the class that the name of a file or a variable gives, or "" unless it is just one."""
    classes = class_words(word for word in name_words(name) if not word.isdecimal())
    if classes & {"left", "right"}:  # `hands_left` is one hand
        classes.discard("hands")
    return classes.pop() if len(classes) == 1 else ""


def parse_classes(text: str) -> dict[str, str]:
    """Return label → class from `left=T1,right=T2`. A class may be named more than once."""
    mapping: dict[str, str] = {}
    for pair in text.split(","):
        name, _, label = (part.strip() for part in pair.partition("="))
        if not name or not label:
            raise BciguiError(f'"{pair}" is not class=event. Write, say, left=T1,right=T2.')
        if label_key(label) in map(label_key, mapping):
            raise BciguiError(f'The event "{label}" is given twice. Give each event one class.')
        mapping[label] = name
    return mapping
