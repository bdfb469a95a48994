"""Events from a channel of trigger codes."""

import re
from collections.abc import Sequence

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Event, label_key

TRIGGER_NAME = re.compile(
    r"(status|trig(ger)?s?|trg|stim(ulus|ulation)?s?|sti ?(014|101)|markers?|events?|labels?|class)"
    r"([\s_-]*(channel|code|id|value|type)s?)?",
    re.IGNORECASE,
)


def code_events(row: Array, known: Sequence[Event] = ()) -> list[Event]:
    """Return an event wherever `row` changes to a code other than 0, as MNE does.

    Codes that `known` events already stand for are left out, so that no trial counts twice.
    A row that does not hold whole numbers that stay for a while holds no codes.
    """
    values = np.nan_to_num(row, posinf=0, neginf=0)
    codes = np.round(values)
    onsets = np.flatnonzero((np.diff(codes, prepend=codes[:1]) != 0) & (codes != 0))
    if len(onsets) > len(row) / 4 or np.abs(values - codes).max(initial=0) > 0.25:
        return []
    taken = {label_key(event.label) for event in known}
    events = (Event(int(i), str(int(codes[i]))) for i in onsets)
    return [event for event in events if event.label not in taken]
