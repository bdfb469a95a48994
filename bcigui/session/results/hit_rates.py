"""The report's hit rates over the sessions, and the test of the primary outcome."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bcigui.analysis.across_people import FEWEST_IN_A_GROUP
from bcigui.analysis.figures import Figure, Line
from bcigui.analysis.skill.assessment import DOUBTS, assess_runs, shown_hit_rate
from bcigui.analysis.skill.wording import doubts_text
from bcigui.eeg.arrays import Array
from bcigui.paradigms.design import OUTCOMES, Group, crossover
from bcigui.session.results.cohort import Cohort
from bcigui.session.results.outcome import Contrast, contrasts, tested_values
from bcigui.session.results.parts import (
    Part,
    counted,
    course,
    p_text,
    people,
    tabled,
    with_interval,
)

PRIMARY = "Primary outcome"
_BALANCED = " In the attempt task, attempts and rest trials each make up half of the hit rate."
_READING = "Bands are 95 % intervals of the mean over people."


def rates_of(cohort: Cohort, kind: str = "own") -> tuple[Array, Array]:
    """Return the hit rates and their numbers of trials, as (members, sessions).

    `kind` is "own", "shown", or "strict" for the own ones without the experimenter's choices.
    """
    rates = np.full((len(cohort.members), cohort.n_sessions), np.nan)
    counts = np.zeros(rates.shape)
    for index, member in enumerate(cohort.members):
        for number, runs in member.feedback.items():
            every = [
                run.record for run in (cohort.first_attempts(runs) if kind == "strict" else runs)
            ]
            kept = every if kind == "strict" else [each for each in every if not each.excluded]
            if not kept or number > cohort.n_sessions:
                continue
            if kind == "shown":
                shown = shown_hit_rate(kept)
                rates[index, number - 1] = np.nan if shown is None else shown
            elif score := assess_runs(kept):
                score = (kind == "strict" and score.strict) or score
                rates[index, number - 1], counts[index, number - 1] = score.accuracy, score.n_trials
    return rates, counts


def hit_rates(cohort: Cohort) -> Iterator[Part]:
    records = [run.record for run in cohort.feedback]
    if not records:
        return
    n_others = sum(run.record.kind == "feedback" for m in cohort.members for run in m.every_run)
    n_others -= len(records)
    why = "unticked, or no step of the plan" if cohort.design else "unticked, or of another task"
    others = (
        f" Further feedback runs that do not count, being {why}: {n_others}." if n_others else ""
    )
    chance = Line(100 * _chance(cohort), "chance")
    kinds = {"shown": "Hit rate as shown"} if cohort.is_blind else {"own": "Hit rate"}
    kinds |= {"shown": "Hit rate as shown"} if any(r.feedback == "sham" for r in records) else {}
    for kind, title in kinds.items():
        panels, rows = course(cohort, 100 * rates_of(cohort, kind)[0], "Hits (%)", chance, (0, 104))
        what = "The hits of each person's own outputs" if cohort.design else "The hits"
        what = (
            "The hits that the stage showed, which are nobody's skill," if kind == "shown" else what
        )
        caption = (
            f"Exploratory. {what} in {counted(len(records), 'feedback run')}. {_READING}{others}"
        )
        caption += _doubts(cohort) * (kind == "own") + _BALANCED * any(r.limb for r in records)
        yield Part(Figure(title, caption, tuple(panels), min(len(panels), 3)), rows)
    if any(record.limb for record in records):
        yield _detections(cohort)


def _detections(cohort: Cohort) -> Part:
    shares = np.full((2, len(cohort.members), cohort.n_sessions), np.nan)
    for index, member in enumerate(cohort.members):
        for number, runs in member.feedback.items():
            kept = [run.record for run in runs if run.record.limb and not run.record.excluded]
            kept = [replace(r, trials=r.shown, sealed="") if r.scored else r for r in kept]
            if kept and number <= cohort.n_sessions and (score := assess_runs(kept)):
                shares[:, index, number - 1] = 100 * np.array(score.detection_rates, float)
    labels = "Attempts detected (%)", "Detections at rest (%)"
    sides = [
        course(cohort, own, label, Line(0), (0, 104))
        for own, label in zip(shares, labels, strict=True)
    ]
    panels = tuple(panel for pair in zip(sides[0][0], sides[1][0], strict=True) for panel in pair)
    caption = (
        "Exploratory. Detections beside false detections in the attempt task, as they moved the "
        f"limb on the stage. With sham feedback they are the donor's. {_READING}"
    )
    return Part(Figure("Detections", caption, panels, 2), [*sides[0][1], (), *sides[1][1]])


def primary_outcome(cohort: Cohort) -> Part:
    design = cohort.design
    if not design:
        text = (
            "The study has no design, so no outcome was chosen beforehand, and nothing is tested."
        )
        return Part(Figure(PRIMARY, text, ()))
    what = f"{OUTCOMES[design['outcome']]}, chosen before the first subject was enrolled."
    if cohort.is_blind:
        return Part(Figure(PRIMARY, f"{what} It is tested once the study is unblinded.", ()))
    plain, strict = (_contrasts(cohort, kind) for kind in ("own", "strict"))
    unit = "points per session" if design["outcome"] == "slope" else "points"
    header = ("", "People", f"Effect in {unit} (95 % interval)", "p")
    rows = [_row(each.title, each) for each in plain]
    sentences = [what, *(_finding(each) for each in plain)]
    if not plain:
        sentences.append("Too few people have this outcome so far, so there is no effect and no p.")
    if [_row(each.title, each) for each in strict] != rows:
        rows += [_row(f"{each.title}, strictly", each) for each in strict]
        sentences.append(
            '"Strictly" puts unticked runs back, leaves out repeated steps and runs after the '
            "unblinding, and counts paused or retuned trials as misses. Believe the effect only if "
            "it holds there too."
        )
    sentences += [_method(cohort) * bool(plain), *_limits(cohort), _doubts(cohort).strip()]
    part = tabled(PRIMARY, " ".join(filter(None, sentences)), header, rows)
    values, variances = _tested_values(cohort)
    each_one = [
        (m.group, m.name, 100 * y, 100 * v**0.5)
        for m, y, v in zip(cohort.members, values, variances, strict=True)
    ]
    return Part(
        part.figure,
        [
            *part.numbers,
            (),
            ("group", "subject", f"as tested, in {unit}", "standard error"),
            *each_one,
        ],
    )


def _contrasts(cohort: Cohort, kind: str) -> list[Contrast]:
    groups = [member.group for member in cohort.members]
    rates, counts = rates_of(cohort, kind)
    return contrasts(rates, counts, groups, cohort.design, _chance(cohort)) if counts.any() else []


def _tested_values(cohort: Cohort) -> tuple[Array, Array]:
    return tested_values(*rates_of(cohort), cohort.design, _chance(cohort))


def _chance(cohort: Cohort) -> float:
    return float(np.mean([1 / len(run.record.classes) for run in cohort.feedback] or [0.5]))


def _row(title: str, contrast: Contrast) -> tuple[str, ...]:
    sizes, estimate = " and ".join(map(str, contrast.sizes)), contrast.estimate
    return title, sizes, with_interval(estimate, 100), p_text(estimate.p)


def _finding(contrast: Contrast) -> str:
    if (p := contrast.estimate.p) is None:
        needed = f"{FEWEST_IN_A_GROUP} in each group" if contrast.sizes[1:] else "6"
        return f"There are too few people to test {contrast.title}, which takes {needed}."
    if p < 0.05:
        return f"The effect, {contrast.title}, differs from zero at the level of 5 %."
    return f"No effect is shown for {contrast.title}; the interval says how large one may be."


def _method(cohort: Cohort) -> str:
    groups = cohort.design["groups"]
    how = "the groups of the people" if groups[1:] else "the sign of each person's figure"
    text = f"The person is the unit, and the two-sided test permutes {how}."
    if crossover(groups, cohort.n_sessions):
        text += " In this crossover each person gives half the difference of their two periods."
    if groups[1:]:
        text += " The course that all groups share is taken out first."
    text += " People with fewer sessions or trials weigh less."
    return text + " Bonferroni's correction allows for the number of groups." * (len(groups) > 2)


def _limits(cohort: Cohort) -> Iterator[str]:
    yield "The p holds only if the number of people was fixed beforehand."
    if n_without := int(np.isnan(_tested_values(cohort)[0]).sum()):
        yield f"For {people(n_without)} of those enrolled, the outcome is missing."
    if n_off := sum("off_design" in run.record.deviations for run in cohort.feedback):
        yield f"The design was departed from in {n_off} of the runs."
    planned = {
        g["name"]: Group(g["name"], g["plans"], g["feedback"]) for g in cohort.design["groups"]
    }
    if n_other := sum(
        run.record.feedback != planned[member.group].feedback_in(session)
        for member in cohort.members
        for session, runs in member.feedback.items()
        for run in runs
    ):
        yield f"In {n_other} of the runs, the feedback was not the kind that was first planned."
    groups = cohort.table.groups
    began = min((each.time for each in groups.allocations.values()), default="")
    for before, after in zip(groups.versions, groups.versions[1:], strict=False):
        old, new = before["design"]["sessions"], after["design"]["sessions"]
        if old != new and began and after["time"] >= began:
            yield f"The number of sessions was changed from {old} to {new} on {after['time'][:10]}."


def _doubts(cohort: Cohort) -> str:
    found = [[code for code in DOUBTS if code in run.record.deviations] for run in cohort.feedback]
    codes = dict.fromkeys(code for codes in found for code in codes)
    n_runs = sum(map(bool, found))
    return (
        f" In {n_runs} of the runs the hits prove no skill: {doubts_text(codes)}." if codes else ""
    )
