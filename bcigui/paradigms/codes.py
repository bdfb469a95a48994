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
UNCUED_TRIAL = "S 56"  # stands in for the class's label in a task without targets
ASKED = "S 57"  # within such a trial; details: `task`, which is empty for none
QUESTION = "S 60"  # details: `sides`
ANSWER = "S 61"  # on the last output in it; details: `n_outputs`, and `answer` unless it is void
CHOICE = "S 62"  # details: `option`
AWAKE = "S 63"  # details: `by`, if it was not the subject
ASLEEP = "S 64"  # details: `by`
DETECTED = "S 70"  # the evidence for an attempt is enough, also in a rest trial
DEVICE_ON = "S 71"  # these two say when the bytes really left
DEVICE_OFF = "S 72"

# Each code's caption in a plot, "" if it is not shown, and its explanation in `_events.json`.
_TEXTS = {
    events.TRIAL_END: ("trial ends", "The latest trial is over."),
    events.VOID: ("void", "The latest trial is void; leave it out of an analysis."),
    events.ADAPTED: ("", "A learner changed the model."),
    events.DECODER_SET: ("", "The decoder's settings were set or changed."),
    events.PLUGIN_HELD: ("", "A plug-in stopped giving scores, or gives them again."),
    events.BLANKED: ("", "The decoder stopped reading the EEG for a device, or reads it again."),
    events.SWAMPED: ("movement", "A device may have disturbed the EEG; leave this time out."),
    events.ELECTRODE_FAILED: ("electrode failed", "An electrode has failed."),
    events.ELECTRODE_RECOVERED: ("electrode recovered", "An electrode has recovered."),
    RUN_START: ("run starts", "The run starts."),
    RUN_END: ("run ends", "The run ends."),
    RUN_ABORTED: ("aborted", "The run is aborted."),
    PAUSE: ("pause", "The run is paused."),
    RESUME: ("resume", "The run resumes."),
    BREAK: ("break", "A break starts."),
    LATE_FRAME: ("", "A frame of the subject's display was late."),
    NOTE: ("note", "The experimenter made a note."),
    REST: ("rest begins", "A spell of rest starts."),
    PRACTICE: ("practice", "A practice trial, which is not trained on."),
    D2_TARGET: ("target", "A target of the d2 test is shown."),
    D2_NON_TARGET: ("non-target", "A non-target of the d2 test is shown."),
    NO_RESPONSE: ("no key", "No key was pressed in time."),
    EARLY_PRESS: ("early key", "A key was pressed too early."),
    STRAY_PRESS: ("stray key", "A key press that is no trial: two at once, or a second answer."),
    TASK_ANNOUNCED: ("task announced", "The next mental task is announced."),
    CONTROL_START: ("cursor moves", "The cursor starts to move."),
    HIT: ("hit", "The trial was decoded as its class."),
    MISS: ("miss", "The trial was not decoded as its class."),
    NO_PREDICTION: ("no prediction", "The decoder had no prediction for a key press."),
    TUNING: ("", "Gain, bias and smoothing were set or changed."),
    TOUCH: ("target touched", "The cursor touches a target."),
    UNCUED_TRIAL: ("trial", "A trial without a target starts."),
    ASKED: ("", "Within a trial without a target, another class is needed, or none."),
    QUESTION: ("question", "A question of the speller or the menu starts."),
    ANSWER: ("answer", "The last output of the decoder in the answer to a question."),
    CHOICE: ("choice", "A letter or a command is chosen."),
    AWAKE: ("awake", "The speller or the menu wakes."),
    ASLEEP: ("asleep", "The speller or the menu goes to standby."),
    DETECTED: ("detected", "An attempt is detected. In a rest trial, nothing moves for it."),
    DEVICE_ON: ("device on", "The lab's command for on was sent to its device."),
    DEVICE_OFF: ("device off", "The lab's command for off was sent to its device."),
}
WORDS = {code: caption for code, (caption, _) in _TEXTS.items() if caption}
MEANINGS = {code: meaning for code, (_, meaning) in _TEXTS.items()}
MEANINGS[events.GAP] = "Samples are missing or invalid."  # its caption gives its duration
# These tell what the program did, and nothing about the subject or the EEG.
BOOKKEEPING = _TEXTS.keys() - WORDS.keys()


@dataclass(frozen=True)
class StageMarker(Marker):
    """A paradigm's marker. A `visible` one takes the time at which the next frame is shown."""

    visible: bool = False
