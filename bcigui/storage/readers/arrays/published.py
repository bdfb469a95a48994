"""What the descriptions of some public data sets say, and their files do not."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import NUMBER
from bcigui.errors import Notice
from bcigui.storage.readers.arrays.variables import Variables, key
from bcigui.storage.readers.raw_recording import RawRecording

_MICROVOLTS_PER_STEP = 0.1  # where Berlin's `cnt` holds whole numbers
# The self-paced typing data state no rate. Their epochs last 0.5 s, at 100 or 1000 Hz, and end
# 0.13 s before the key is pressed.
_TYPING_SECONDS, _TYPING_END, _TYPING_LENGTHS = 0.5, -0.13, (50, 500)
_GRAZ_2A = "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz"
_GRAZ = {25: f"{_GRAZ_2A} EOG1 EOG2 EOG3", 6: "C3 Cz C4 EOG1 EOG2 EOG3"}


def is_berlin(name: str, variables: Variables) -> bool:
    """Return whether the samples are in one of the Berlin group's layouts, which are certain."""
    if name == "x_train":
        return {"y_train", "clab"} <= set(variables)
    return name in ("cnt", "cnt.x", "channels") and bool({"nfo.fs", "cnt.fs"} & set(variables))


def scale(name: str, data: Array, variables: Variables) -> str:
    """Turn Berlin's whole numbers into microvolts, in place. Return the unit, if it is known."""
    if name not in ("cnt", "cnt.x") and not is_berlin(name, variables):
        return ""
    if name != "x_train" and all(np.array_equal(row, row.round()) for row in data):
        steps = [value for other, value in variables.items() if key(other) == "resolution"]
        step = next(iter(steps), _MICROVOLTS_PER_STEP if name == "cnt" else 1.0)
        data *= np.nan_to_num(np.reshape(step, (-1, 1)), nan=1.0)
    return "µV"


def channel_names(
    variables: Variables, count: int, sfreq: float, taken: dict[str, str]
) -> list[str]:
    """BNCI Horizon's copies of the Graz sets 2a and 2b name no channels; the last three are EOG."""
    is_graz = {f"data.{field}" for field in ("classes", "gender", "age")} <= set(variables)
    if not (is_graz and sfreq == 250 and count in _GRAZ):
        return [""] * count
    taken["channel names"] = "BCI Competition IV, whose layout this is"
    return _GRAZ[count].split()


def typing_rate(
    path: Path, name: str, variables: Variables, length: int
) -> tuple[float, list[Notice]]:
    if not (key(name) in ("xtrain", "xtest") and "clab" in variables and length in _TYPING_LENGTHS):
        return 0.0, []
    rate = length / _TYPING_SECONDS
    message = (
        f'"{path.name}" states no sampling rate. It is laid out like the Berlin typing data, whose '
        f"epochs last {_TYPING_SECONDS} s, so it is read at {rate:g} Hz. If that is wrong, give "
        "the rate with --sfreq."
    )
    return rate, [Notice("rate_inferred", message)]


def complete_epochs(path: Path, name: str, raw: RawRecording, variables: Variables) -> None:
    """Place the typing data's epochs before their key, and read `y_train`'s 0 and 1 as hands."""
    if name not in ("x_train", "x_test") or path.suffix.casefold() != ".mat" or not raw.epoching:
        return
    length = raw.epoching.n_samples
    if "clab" in variables and length == raw.sfreq * _TYPING_SECONDS:
        raw.epoching = replace(raw.epoching, tmin=round(_TYPING_END - (length - 1) / raw.sfreq, 9))
    track, hands = raw.cue_tracks.get("y_train", []), {"0": "left", "1": "right"}
    if {"0"} <= {event.label for event in track} <= set(hands):
        track[:] = [
            replace(e, label=hands[e.label], details={**e.details, NUMBER: e.label}) for e in track
        ]
        message = (
            f'In "{path.name}", 0 is taken as left and 1 as right, as in the BCI Competitions. If '
            "they mean something else, say so in the Training tab's table, or as in --classes "
            "foot=0,rest=1."
        )
        raw.warnings += [] if "clab" in variables else [Notice("classes_assumed", message)]
