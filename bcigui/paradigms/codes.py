"""The event codes of a run, apart from the classes' codes, which are in `eeg.events`."""

from dataclasses import dataclass

from bcigui.eeg import events
from bcigui.eeg.events import Marker

RUN_START = "S 11"
RUN_END = "S 12"
RUN_ABORTED = "S 13"
PAUSE = "S 14"
RESUME = "S 15"
BREAK = "S 16"
LATE_FRAME = "S 17"  # sent by whoever drives the stage
NOTE = "S 18"  # of the experimenter; details: `text`
REST = "S 19"  # a spell of rest begins; details: `eyes`
PRACTICE = "S 20"  # stands in for the class's label in a practice trial
D2_TARGET = "S 30"
D2_NON_TARGET = "S 31"
NO_RESPONSE = "S 32"
EARLY_PRESS = "S 33"
STRAY_PRESS = "S 34"
TASK_ANNOUNCED = "S 40"
CONTROL_START = "S 50"
HIT = "S 51"
MISS = "S 52"
NO_PREDICTION = "S 53"
TUNING = "S 54"
TOUCH = "S 55"  # the cursor reaches a target; details: `option`
QUESTION = "S 60"  # details: `sides`
ANSWER = "S 61"  # on the last output in it; details: `n_outputs`, and `answer` unless it is void
CHOICE = "S 62"  # details: `option`
AWAKE = "S 63"
ASLEEP = "S 64"  # details: `by`

# What the codes are called where a person reads them.
WORDS = {
    events.TRIAL_END: "trial ends",
    events.VOID: "void",
    events.ELECTRODE_FAILED: "electrode failed",
    events.ELECTRODE_RECOVERED: "electrode recovered",
    RUN_START: "run starts",
    RUN_END: "run ends",
    RUN_ABORTED: "aborted",
    PAUSE: "pause",
    RESUME: "resume",
    BREAK: "break",
    NOTE: "note",
    REST: "rest begins",
    PRACTICE: "practice",
    D2_TARGET: "target",
    D2_NON_TARGET: "non-target",
    NO_RESPONSE: "no key",
    EARLY_PRESS: "early key",
    STRAY_PRESS: "stray key",
    TASK_ANNOUNCED: "task announced",
    CONTROL_START: "cursor moves",
    HIT: "hit",
    MISS: "miss",
    NO_PREDICTION: "no prediction",
    TOUCH: "target touched",
    QUESTION: "question",
    ANSWER: "answer",
    CHOICE: "choice",
    AWAKE: "awake",
    ASLEEP: "asleep",
}
# These tell what the program did, and nothing about the subject or the EEG.
BOOKKEEPING = {LATE_FRAME, TUNING, events.ADAPTED, events.DECODER_SET}


@dataclass(frozen=True)
class StageMarker(Marker):
    """A paradigm's marker. A `visible` one takes the time at which the next frame is shown."""

    visible: bool = False
