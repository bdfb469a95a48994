"""A methods paragraph from a study's records. What those do not hold, it names as unknown."""

import contextlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from bcigui.analysis.figures import Figure, seconds_text
from bcigui.decoding.learning.learners import LEARNERS
from bcigui.eeg.run_record import RunRecord
from bcigui.errors import BciguiError, listing
from bcigui.paradigms.catalogue import PARADIGMS
from bcigui.session.files.entries import FileEntry
from bcigui.session.results.cohort import Cohort
from bcigui.session.results.parts import Part, counted, people
from bcigui.storage.bids.own_sidecar import read_sidecar
from bcigui.storage.bids.paths import companion
from bcigui.storage.model_file import read_summary
from bcigui.training.methods.catalogue import METHODS
from bcigui.version import __version__

_NEVER_KNOWN = (
    "the amplifier's make and its own filters", "the electrodes' type and impedances",
    "recruitment, consent and ethical approval", "how the number of people was chosen",
)  # fmt: skip
_LEARNING = {
    "keep": "stayed as trained",
    "adapt": "adapted without labels",
    "learn": "learned from each trial once that was scored",
}
_PAPERS = {
    "csp": "Krauledat and others, 2004", "prob": "Krauledat and others, 2004",
    "lrp": "Dornhege and others, 2003", "csp-scp": "Dornhege and others, 2003",
    "cva-frequency": "Galán and others, 2007", "cva-time": "Galán and others, 2007",
    "filter-bank": "Eichin, 2018",
}  # fmt: skip
_OF_AUTO = "a weighted average of linear decoders, fitted to each person"


def methods(cohort: Cohort) -> Part:
    runs = [run for member in cohort.members for run in member.every_run if not run.record.excluded]
    unknown = list(_NEVER_KNOWN)
    sentences = [*_who(cohort, unknown), *_design(cohort)]
    if runs:
        sentences += [*_recording(cohort, runs, unknown), *_tasks(runs), *_decoders(cohort, runs)]
        used = _each(run.record.version or "of an unknown version" for run in runs)
        sentences.append(
            f"The runs were recorded with bcigui {used}, and analysed with {__version__}."
        )
    sentences.append(f"Not in the records, and yours to add: {'; '.join(unknown)}.")
    return Part(Figure("Methods", " ".join(sentences), ()))


def _each(values: Iterable[object]) -> str:
    """Return the one value or, if the runs differ, each with its number of runs."""
    counts = Counter(map(str, values)).most_common()
    if len(counts) == 1:
        return counts[0][0]
    return listing((f"{value} ({n} run{'s' * (n > 1)})" for value, n in counts), 12)


def _who(cohort: Cohort, unknown: list[str]) -> Iterator[str]:
    labels = {member.label for member in cohort.members}
    known = [each.participant for each in cohort.table.subjects if each.label in labels]
    ages = [each.age for each in known if each.age]
    facts = [f"aged {min(ages)} to {max(ages)}, where {len(ages)} gave it"] if ages else []
    for key in ("sex", "handedness"):
        counts = Counter(v for each in known if (v := getattr(each, key)) not in ("", "n/a"))
        facts += [f"{key}: {listing(f'{n} {v}' for v, n in counts.most_common())}"] * bool(counts)
        unknown += [f"the people's {key}"] * (not counts)
    unknown += ["the people's age"] * (not ages)
    about = f" ({'; '.join(facts)})" if facts else ""
    yield f"{people(len(labels))} took part{about}."


def _design(cohort: Cohort) -> Iterator[str]:
    if not (design := cohort.design):
        yield "Any groups are labels that the experimenter gave; bcigui allocated nobody."
        return
    groups, n = design["groups"], len(design["groups"])
    kinds = (f"{g['name']} (feedback: {', then '.join(g['feedback'])})" for g in groups)
    sizes = " or ".join(map(str, design["blocks"] or (n, 2 * n)))
    strata = f", within strata of {listing(design['strata'])}" if design["strata"] else ""
    how = (
        f"They were allocated by permuted blocks of {sizes}{strata} to" if n > 1 else "All were in"
    )
    yield f"{how} {listing(kinds)}, for {counted(design['sessions'], 'session')}."
    yield (
        "The software hid the allocation from experimenter and subject."
        if design["blind"]
        else "The experimenter was not blind."
    )
    if changes := [each["time"][:10] for each in cohort.table.groups.versions[1:]]:
        yield f"The design or its plans changed on {listing(dict.fromkeys(changes), 20)}."


def _recording(cohort: Cohort, runs: Sequence[FileEntry], unknown: list[str]) -> Iterator[str]:
    sidecars: list[Mapping[str, Any]] = []
    for run in runs:
        with contextlib.suppress(BciguiError):
            sidecars.append({k: v for k, v in read_sidecar(run.path).items() if k[0].isupper()})
    if cohort.origin:
        yield f"The EEG was {cohort.origin}: nobody was under a cap."
    channels = _each(
        listing(
            f"{n} {kind}"
            for kind in ("EEG", "EOG", "EMG")
            if (n := each.get(f"{kind}ChannelCount"))
        )
        + f" channels at {each.get('SamplingFrequency', 0):g} Hz"
        for each in sidecars
    )
    sources = _each(f'"{run.record.source}"' for run in runs)
    yield f"The signal came from {sources}, with {channels}."
    for place in ("reference", "ground"):
        if any(getattr(run.record, place) for run in runs):
            yield f"The {place} was {_each(getattr(r.record, place) or 'not noted' for r in runs)}."
        else:
            unknown.append(f"the {place} electrode")
    if not any(run.record.latency_offset for run in runs):
        unknown.append("the delay between screen and EEG, for which nothing was corrected")


def _tasks(runs: Sequence[FileEntry]) -> Iterator[str]:
    for kind in ("rest", "calibration", "feedback"):
        counts = Counter(_task(run.record) for run in runs if run.record.kind == kind)
        if counts:
            each = (f"{n} run{'s' * (n > 1)} of {text}" for text, n in counts.most_common())
            yield f"{kind.capitalize()}, in all: {listing(each, 6)}."


def _task(record: RunRecord) -> str:
    values, ours = record.protocol or {}, PARADIGMS.get(record.paradigm)
    title = ours.title if ours else (record.task_plugin or {}).get("title", record.paradigm)
    wording = {
        "eyes": "eyes {}", "rest_time": "{:g} s", "trials_per_class": "{} trials of each class",
        "trials": "{} trials", "cue_time": "cues of {:g} s", "control": "{} control",
        "target_time": "the target for {:g} s", "control_time": "then up to {:g} s of steering",
        "cue_style": "{} cues", "look": "the look {}",
        "attempt_time": "up to {:g} s for an attempt, with one trial in five for rest",
        "false_rate": "a threshold on the mean score, set for {:g} % of unseen rest trials to pass",
    }  # fmt: skip
    facts = [
        "/".join(record.classes),
        *(t.format(values[k]) for k, t in wording.items() if k in values),
        "ending with the result and the subject's best" if values.get("shows_result") else "",
    ]
    return f'"{title}" ({", ".join(filter(None, facts))})'


def _decoders(cohort: Cohort, runs: Sequence[FileEntry]) -> Iterator[str]:
    driven = [run for run in runs if run.record.kind == "feedback"]
    if not driven:
        return
    yield f"The decoder was {_each(map(_decoder, driven))}, with an output every 40 ms."
    learners = (run.record.learner for run in driven if run.record.learner in LEARNERS)
    if learning := _each(map(_LEARNING.get, learners)):
        yield f"During feedback it {learning}."
    if sham := [run.record.yoking["donor"] for run in driven if run.record.yoking] * (
        not cohort.is_blind
    ):
        others = dict.fromkeys(cohort.design.get("pilots", ()), "a pilot run")
        others[""] = "simulated trials"
        sources = (others.get(name, "a person with real feedback") for name in sham)
        yield f"Sham feedback was yoked, trial by trial with the same target, to {_each(sources)}."
    if cohort.design:
        yield (
            "In every group, a trial was a hit if its target had the highest mean of the person's "
            f"own outputs, {seconds_text(*cohort.design['scored'])} after the cue."
        )
    yield "A trial in which the output was held for an artifact counted as a miss."


def _decoder(run: FileEntry) -> str:
    if run.record.decoder:
        return f"the lab's own, {run.record.decoder}"
    try:
        method = str(read_summary(companion(run.path, "model.bcigui"))["method"])
    except BciguiError:
        return "a model whose file is gone"
    title = METHODS[method].title if method in METHODS else method
    about = _OF_AUTO if method == "auto" else _PAPERS.get(method)
    return f'bcigui\'s "{title}"{f" ({about})" * bool(about)}'
