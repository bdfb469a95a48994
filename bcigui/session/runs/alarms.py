"""What the experimenter must hear of at once, in words."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from bcigui.eeg.faults import FAULT_PHRASES
from bcigui.errors import listing
from bcigui.session.experiment import Experiment
from bcigui.session.models.live_decoder import LiveDecoder
from bcigui.session.runs.run import NO_OUTPUT, NOT_RECORDING, ON_HOLD, SILENT, Run

Remedy = Literal["", "other folder", "restart decoder"]


@dataclass(frozen=True)
class Alarm:
    """An `error` stops the run. With a `warning` it goes on."""

    text: str
    level: Literal["error", "warning"] = "error"
    remedy: Remedy = ""


def present_alarm(experiment: Experiment) -> Alarm | None:
    """Return the most urgent thing that is wrong now."""
    run, decoder = experiment.run, experiment.decoder
    if danger := experiment.sending.danger:
        return Alarm(danger)
    if run and run.writer.failure:
        return Alarm(run.writer.failure, remedy="other folder")
    if experiment.connection.silent:
        going_on = " The run is paused, and goes on when the samples are back." if run else ""
        cure = experiment.connection.silence_reason or "Check its power, its cable and its program."
        return Alarm(f"{SILENT} {cure}{going_on}")
    if decoder and decoder.stalled:
        paused = " The run is paused, and the EEG is still being recorded." if run else ""
        return Alarm((decoder.failure or NO_OUTPUT) + paused, remedy="restart decoder")
    alarm, trouble = _run_alarm(run) if run else None, experiment.sending.trouble
    if trouble and not (alarm and alarm.level == "error"):
        return Alarm(f"{trouble} {alarm.text if alarm else ''}".strip(), "warning")
    return alarm


def signal_trouble(decoder: LiveDecoder) -> str:
    """Return what is wrong with the signal that a decoder gets, and what is done about it."""
    reason = decoder.hold_reason or decoder.scoring_problem
    sentences = [f"The output is on hold. {reason}"] if reason else []
    if decoder.failed:
        done = "" if sentences else "The other electrodes stand in meanwhile."
        sentences.append(f"{_name_failures(decoder.failed)} {done}".strip())
    if decoder.signal_change:
        advice = 'Check the gain and the cap, or choose "Adapt".'
        sentences.append(f"The signal has {decoder.signal_change}. {advice}")
    return " ".join([*sentences, decoder.learning.problem]).strip()


def _run_alarm(run: Run) -> Alarm | None:
    reason, trouble = run.machine.pause_reason, signal_trouble(run.decoder) if run.decoder else ""
    if run.decoder and run.decoder.scoring_problem and run.machine.paused:
        remedy: Remedy = "restart decoder" if run.decoder.model.classifier else ""
        return Alarm(
            f"{trouble} The run is paused, and the EEG is still recorded.", "error", remedy
        )
    if reason == ON_HOLD:
        return Alarm(f"{trouble or ON_HOLD} The run is paused until the signal is back.")
    if reason not in ("", SILENT, NOT_RECORDING, NO_OUTPUT):
        return Alarm(f"{reason} The run is paused. {trouble}".strip())
    if run.failed_electrodes and not run.decoder:
        trouble = f"{_name_failures(run.failed_electrodes)} Pause, and check the contact."
    trouble = trouble or run.analysis.failure
    return Alarm(trouble, "warning") if trouble else None


def _name_failures(failed: Mapping[str, str]) -> str:
    phrases = listing(f"{name} {FAULT_PHRASES[fault]}" for name, fault in failed.items())
    return f"Electrode {phrases}." if len(failed) < 5 else f"{listing(failed)} have failed."
