"""Which events are the trials. The Training tab, `info` and the training all ask here."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bcigui.analysis.figures import Figure
from bcigui.eeg.events import BY_NAME, CODE
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError, Notice, listing
from bcigui.training.data import account, labelling
from bcigui.training.data.labelling import FEWEST_TRIALS, OF_A_PAIR, TrialEvent
from bcigui.training.data.selecting import usable_trials
from bcigui.training.data.windows import find_paradigm, find_windows
from bcigui.training.settings import TrainingSettings

_LOSE_CUES = ("sender_behind", "sidecar_ignored", "events_outside", "markers_missing")


class Chosen(NamedTuple):
    mapping: dict[str, str]  # label → class
    trials: list[list[TrialEvent]]  # of each recording
    warnings: list[Notice]
    may_be_phases: bool  # and nobody has said that the codes are classes


def choose_trials(
    recordings: Sequence[Recording], classes: Mapping[str, str] | None, start: str
) -> Chosen:
    """`classes` maps event labels; None takes the known ones. `start` is `trial_start`."""
    is_guess = classes is None
    known = _known_classes(recordings) if classes is None else dict(classes)
    counts = sum((Counter(labelling.label_counts(each)) for each in recordings), Counter[str]())
    mapping = labelling.without_strays(known, counts) if is_guess else known
    mapping = _checked(mapping, counts, recordings)
    _check_labels(recordings, mapping)
    _check_start(start, recordings, mapping)
    trials = [labelling.find_trials(each, mapping, start) for each in recordings]
    # Reading asks which event starts a trial, where a file's labels would fit several.
    asked = (w for each in recordings for w in each.warnings if w.code == "events_in_cycle")
    warnings = [*(() if start else asked), *account.in_cycle(recordings, mapping, start, is_guess)]
    if not is_guess:
        return Chosen(mapping, trials, warnings, False)
    found = list(zip(recordings, trials, strict=True))
    strays = [f'"{label}" ({counts[label]})' for label in known if label not in mapping]
    lone = [(each, own) for each, own in found if len(own) == 1 and not labelling.is_own(each)]
    if len(lone) < FEWEST_TRIALS and max(map(len, trials)) >= 2 * FEWEST_TRIALS:  # baselines
        strays += [f'the one "{own.pop().label}" of "{each.name}"' for each, own in lone]
    if strays:
        message = (
            f"Left out as stray markers: {listing(strays)}. If they are trials, choose the classes "
            "in the Training tab's table, or with --classes."
        )
        warnings.append(Notice("events_left_out", message))
    if not any(notice.code == "events_in_cycle" for notice in warnings):  # else counts mislead
        warnings += account.left_out(found, mapping)
    warnings += labelling.assumed_classes(mapping)
    return Chosen(mapping, trials, warnings, account.may_be_phases(recordings, mapping, start))


def paradigm_for(
    recordings: Sequence[Recording], mapping: Mapping[str, str], settings: TrainingSettings
) -> str:
    is_set = settings.paradigm != "auto"
    return settings.paradigm if is_set else find_paradigm(recordings, list(mapping.values()))


def account_beforehand(
    recordings: Sequence[Recording], classes: Mapping[str, str] | None, settings: TrainingSettings
) -> tuple[Figure, list[Notice]]:
    """Return the events as a training would take them, and its warnings about them."""
    found: account.Found = [(each, []) for each in recordings]
    window, warnings = settings.window, list[Notice]()
    try:
        mapping, trials, warnings, _ = choose_trials(recordings, classes, settings.trial_start)
        paradigm = paradigm_for(recordings, mapping, settings)
        window = find_windows(paradigm, recordings, trials, settings.window)[0]
        pairs = zip(recordings, trials, strict=True)
        found = [(each, usable_trials(each, own, window, mapping)[0]) for each, own in pairs]
    except BciguiError as error:
        warnings = [*warnings, Notice("no_trials", str(error))]
    about_events = [notice for notice in warnings if notice.code != "classes_assumed"]
    return account.events_figure(found, window or (0, 0), settings.trial_start), about_events


def _known_classes(recordings: Sequence[Recording]) -> dict[str, str]:
    # Beside runs with cues, a short "rest.edf" is a baseline, and not the one trial of a class.
    cued = [each for each in recordings if each.cue_source not in BY_NAME]
    are_runs = any(len(labelling.automatic_classes(each)) > 1 for each in cued)
    is_stray = are_runs and len(recordings) - len(cued) < FEWEST_TRIALS
    known = map(labelling.automatic_classes, cued if is_stray else recordings)
    counts = [(each.event_counts(), len(each.pauses)) for each in recordings]
    return labelling.usual_classes(known, counts)


def _checked(
    mapping: dict[str, str], present: Mapping[str, int], recordings: Sequence[Recording]
) -> dict[str, str]:
    where = listing((f'"{each.name}"' for each in recordings), most=3)
    try:
        as_present = labelling.respelled(mapping, present, where)
    except BciguiError as error:
        lost = (w.message for each in recordings for w in each.warnings if w.code in _LOSE_CUES)
        raise BciguiError(f"{next(lost, '')} {error}".strip()) from error
    if len(set(mapping.values())) < 2:
        raise BciguiError(
            f"Only the class {next(iter(mapping.values()))} has events in {where}, and training "
            f"needs two. {account.found_and_cure(recordings, as_present)}"
        )
    # In bcigui's own runs, `1` can only stand for `S  1`.
    return as_present if all(map(labelling.is_own, recordings)) else mapping


def _check_labels(recordings: Sequence[Recording], mapping: Mapping[str, str]) -> None:
    """Codes that labels replace in one recording are no classes in another."""
    labelled = (each for each in recordings if each.has_label_file)
    replaced = {label for each in labelled for label in each.event_counts()}
    for each in recordings:
        codes = [label for label in each.event_counts() if CODE + label in replaced]
        if not (each.has_label_file or labelling.is_own(each)) and mapping.keys() & codes:
            raise BciguiError(
                f'"{each.name}" has the codes {listing(codes)}, which a file of labels replaces in '
                'another recording, but no labels of its own. Give it some under "Reading '
                'options…", or give --events a folder with a file named after each recording.'
            )


def _check_start(start: str, recordings: Sequence[Recording], mapping: Mapping[str, str]) -> None:
    foreign = [each for each in recordings if not (labelling.is_own(each) or each.epoching)]
    if not (start and foreign):
        return
    labels = dict.fromkeys(label for each in foreign for label in each.event_counts())
    if any(labelling.is_a_cue(start, each, mapping) for each in foreign):
        raise BciguiError(
            f'"{start}" is the cue of a class, so it cannot start every trial. Give --trial-start '
            "another event, or leave it out."
        )
    if start in OF_A_PAIR and not account.come_twice(foreign, mapping):
        raise BciguiError(f"The cues do not come in pairs, so leave out --trial-start {start}.")
    if start not in OF_A_PAIR and not any(labelling.starts_trial(k, start) for k in labels):
        events = listing((f'"{label}"' for label in labels), most=12)
        raise BciguiError(
            f'There is no event "{start}" to start the trials. Give --trial-start one of {events}; '
            "or first or second, if each cue comes twice."
        )
