"""The report's figures that need no decoder. Each run's samples are read only once."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from bcigui.analysis.across_people import mean_of
from bcigui.analysis.figures import Bars, Figure, Line, ScalpMap, limb_name, seconds_text
from bcigui.eeg.arrays import Array
from bcigui.errors import BciguiError, listing
from bcigui.paradigms.catalogue import calibration_of
from bcigui.session.files.entries import FileEntry
from bcigui.session.results.cohort import Cohort, Member
from bcigui.session.results.hit_rates import rates_of
from bcigui.session.results.parts import (
    FEWEST_WHILE_BLIND,
    Part,
    counted,
    course,
    number,
    people,
    tabled,
)
from bcigui.storage.kept_results import KeptResults, forget_all_but, state_of
from bcigui.storage.opening.reading import read_recording
from bcigui.training import without_decoder as measure
from bcigui.training.without_decoder import HAND_AREAS, RunRhythms

_Place = tuple[float, ...]
_FEWEST_TO_CORRELATE = 8


@dataclass
class Measured:
    """Arrays are (members, sessions), with NaN where nothing was measured."""

    erd: dict[str, Array]  # by hand
    raw: Array  # distinctiveness
    shuffled: Array
    resting: Array
    kind: str  # of the runs that give ERD and distinctiveness
    # class → channel → member → their mean change over the sessions
    maps: dict[str, dict[str, dict[Member, float]]] = field(default_factory=dict)
    places: dict[str, _Place] = field(default_factory=dict)
    n_runs: int = 0
    problems: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))


def measure_study(cohort: Cohort, progress: Callable[[float, str], object]) -> Measured:
    """Feedback looks other than calibration, so a course over the sessions has only one of them."""
    has_feedback = any(True for _ in cohort.feedback)
    empty = partial(np.full, (len(cohort.members), cohort.n_sessions), np.nan)
    kind = "feedback" if has_feedback else "calibration"
    found = Measured({hand: empty() for hand in HAND_AREAS}, empty(), empty(), empty(), kind)
    forget_all_but(cohort.root, {each.label for each in cohort.table.subjects})
    for index, member in enumerate(cohort.members):
        kept, changes = KeptResults(cohort.root, member.label), defaultdict(list)
        for session in (n for n in member.runs if n <= cohort.n_sessions):
            share = (index + (session - 1) / cohort.n_sessions) / len(cohort.members)
            progress(share, f"Subject {member.name}, session {session}")
            runs, at = (
                [r for r in member.runs[session] if not r.record.excluded],
                (index, session - 1),
            )
            cued = member.feedback[session] if has_feedback else list(filter(_is_cued, runs))
            cued = [run for run in cued if run in runs]
            rhythms = [RunRhythms(**each) for each in _kept(kept, cued, _rhythms, found)]
            for hand in HAND_AREAS:
                found.erd[hand][at] = measure.erd_over_hand_area(rhythms, hand)
            found.raw[at], found.shuffled[at] = measure.distinctiveness(rhythms)
            found.n_runs += len(rhythms)
            for run in rhythms:
                found.places |= dict(
                    zip(run.names.tolist(), map(tuple, run.positions), strict=True)
                )
                for name in np.unique(run.labels).tolist():
                    means = run.change[run.labels == name].mean(axis=0).tolist()
                    for channel, value in zip(run.names.tolist(), means, strict=True):
                        changes[name, channel].append(value)
            rest = _kept(kept, list(filter(_is_open_rest, runs)), _resting, found)
            found.resting[at] = np.mean([each["value"] for each in rest]) if rest else np.nan
        for (name, channel), values in changes.items():
            found.maps.setdefault(name, {}).setdefault(channel, {})[member] = float(np.mean(values))
    return found


def _is_cued(run: FileEntry) -> bool:
    return run.record.kind == "calibration" and not calibration_of(run.paradigm).before_key


def _is_open_rest(run: FileEntry) -> bool:
    return run.record.kind == "rest" and (run.record.protocol or {}).get("eyes") == "open"


def _rhythms(path: Path) -> Mapping[str, Array]:
    return measure.measure_run(read_recording(path))._asdict()


def _resting(path: Path) -> Mapping[str, Array]:
    return {"value": np.array(measure.resting_predictor(read_recording(path)).value)}


def _kept(
    kept: KeptResults,
    runs: Sequence[FileEntry],
    make: Callable[[Path], Mapping[str, Array]],
    found: Measured,
) -> list[Mapping[str, Array]]:
    """Return what `make` gives for each run. One that it refuses costs only itself."""

    def or_problem(path: Path) -> Mapping[str, Array]:
        try:
            return make(path)
        except BciguiError as error:
            if isinstance(error.__cause__, OSError):  # it may be readable next time
                raise
            return {"problem": np.array(str(error))}

    results = []
    for run in runs:
        try:
            result = kept.made(run.path.name, state_of([run.path]), partial(or_problem, run.path))
        except (BciguiError, OSError) as error:
            result = {"problem": np.array(str(error))}
        if "problem" in result:
            found.problems[str(result["problem"]).partition(". ")[0].rstrip(".")].append(
                run.path.name
            )
        else:
            results.append(result)
    return results


def rhythm_parts(cohort: Cohort, found: Measured) -> Iterator[Part]:
    shows_people = not cohort.is_blind
    reading = (
        "Bands are 95 % intervals of the mean over people."
        if shows_people
        else f"While the study is blind, only means of {FEWEST_WHILE_BLIND} or more people show."
    )
    window = seconds_text(*measure.WINDOW)
    runs = counted(found.n_runs, f"{found.kind} run") + f", at 8–30 Hz and {window} after the cue"

    def over_sessions(title: str, text: str, values: Array, label: str) -> Iterator[Part]:
        if np.isfinite(values).any():
            panels, rows = course(cohort, values, label, Line(0), shows_people=shows_people)
            caption = f"Exploratory. {text} {reading}"
            yield Part(Figure(title, caption, tuple(panels), min(len(panels), 3)), rows)

    for hand, site in HAND_AREAS.items():
        text = (
            f"The change of Laplacian power at {site} from the second before the cue, in the "
            f"trials of the {hand} hand; {runs}. Below zero is ERD; −3 dB is half the power."
        )
        yield from over_sessions(f"ERD, {hand} hand", text, found.erd[hand], "Change of power (dB)")
    yield from _maps(cohort, found, runs)
    text = (
        "The Riemannian distance between the classes' covariances over their spread (Lotte and "
        f"Jeunet, 2018), less its mean with shuffled labels; {runs}, on up to ten channels over "
        "the hand areas. Zero is no difference. A true one comes out smaller with fewer trials."
    )
    label = "Distinctiveness (no unit)"
    yield from over_sessions("Class distinctiveness", text, found.raw - found.shuffled, label)
    text = (
        "How far the resting rhythms at C3 and C4 rise above the 1/f spectrum, with open eyes "
        f"(after Blankertz and others, 2010).{_correlation(cohort, found) * shows_people}"
    )
    yield from over_sessions("Resting predictor", text, found.resting, "Above 1/f (dB)")
    if found.problems:
        rows = [(why, len(names), listing(names, 2)) for why, names in found.problems.items()]
        caption = "These runs are not in the figures of ERD, distinctiveness and rest."
        yield tabled("Runs that were not measured", caption, ("Why", "Runs", "Such as"), rows)


def _correlation(cohort: Cohort, found: Measured) -> str:
    rates = rates_of(cohort)[0]
    pairs = [
        (own[np.isfinite(own)][0], np.nanmean(hits))
        for own, hits in zip(found.resting, rates, strict=True)
        if np.isfinite(own).any() and np.isfinite(hits).any()
    ]
    if len(pairs) < _FEWEST_TO_CORRELATE or not np.ptp(pairs, axis=0).all():
        return ""
    r = np.corrcoef(np.transpose(pairs))[0, 1]
    low, high = np.tanh(np.arctanh(r) + np.array([-1.96, 1.96]) / np.sqrt(len(pairs) - 3))
    return (
        f" Each person's first value and their mean hit rate have r = {number(r, 2)} (95 % "
        f"interval {number(low, 2)} to {number(high, 2)}), in {people(len(pairs))}."
    )


def _maps(cohort: Cohort, found: Measured, runs: str) -> Iterator[Part]:
    """A channel counts where at least half of the group has it."""
    panels: list[ScalpMap | Bars] = []
    rows: list[Sequence[object]] = [("group", "class", "channel", "change of power (dB)", "n")]
    for group, members in cohort.groups.items():
        for name, channels in sorted(found.maps.items()):
            own = {c: [values[m] for m in members if m in values] for c, values in channels.items()}
            n = max(map(len, own.values()))
            if n < (FEWEST_WHILE_BLIND if cohort.is_blind else 1):
                continue
            means = {c: mean_of(np.array(v)).value for c, v in own.items() if 2 * len(v) >= n}
            rows += [(group, name, c, value, len(own[c])) for c, value in means.items()]
            places, values = np.array([found.places[c] for c in means]), np.array([*means.values()])
            title, subtitle = limb_name(name), f"{group}, n = {n}"
            panels.append(
                ScalpMap(title, tuple(means), places, values, "dB", subtitle, for_print=True)
                if np.isfinite(places[:, 0]).mean() > 0.5
                else Bars(f"{title}: {subtitle}", "Change of power (dB)", tuple(means), values)
            )
    limit = max((float(np.abs(panel.values).max()) for panel in panels), default=0)
    panels = [replace(p, limit=limit) if isinstance(p, ScalpMap) else p for p in panels]
    caption = (
        "Exploratory. The change of Laplacian power from the second before the cue, as the mean "
        f"over people of each person's mean over all sessions; {runs}. Dark is ERD. The nose is at "
        "the top, and dots are electrodes."
    )
    if panels:
        columns = len(panels) if len(panels) <= 4 else len(found.maps)
        yield Part(Figure("ERD maps", caption, tuple(panels), columns), rows)
