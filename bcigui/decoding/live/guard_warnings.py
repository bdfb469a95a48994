"""What the guard tells the experimenter."""

from collections.abc import Mapping, Sequence

from bcigui.decoding.live.watching.signal_change import LASTING_ARTIFACT
from bcigui.eeg.faults import FAULT_PHRASES
from bcigui.errors import Notice, listing

DISTURBED = "Most electrodes show a large artifact, as from a clenched jaw or a tug on the cable."


def too_much_gone(names: Sequence[str]) -> str:
    return f"Too few electrodes are left to decode without {listing(names)}."


def electrode_failed(faults: Mapping[str, str], source: str) -> Notice:
    """Name every electrode in `faults`, which maps names to keys of FAULT_PHRASES."""
    what = listing([f"{name} {FAULT_PHRASES[kind]}" for name, kind in faults.items()], len(faults))
    return Notice(
        "electrode_failed",
        f'In "{source}", {what}. The decoder does without an electrode for as long as it fails. '
        "Check its gel and its cable.",
    )


def channels_rebuilt(names: Sequence[str], source: str) -> Notice:
    return Notice(
        "channels_rebuilt",
        f'Rebuilt from the other channels, since switched off or missing in "{source}": '
        f"{listing(names, len(names))}. This may cost some accuracy.",
    )


def signal_changed(change: str, source: str, aligning: bool) -> Notice:
    if change == LASTING_ARTIFACT:
        cure = "Ask the subject to relax, and check the cable, the reference and the ground."
    elif aligning:
        cure = "Adaptation makes up for it."
    else:
        cure = "Check the amplifier's gain and the reference electrode, or let the model adapt."
    return Notice("signal_changed", f'"{source}" has {change}. {cure}')
