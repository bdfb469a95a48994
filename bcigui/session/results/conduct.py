"""How a study went: who took part, what deviated, the ratings, and how the blinding held."""

import contextlib
import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from bcigui.analysis.across_people import Estimate, mean_of
from bcigui.analysis.skill.chance import wilson_interval
from bcigui.analysis.skill.wording import deviations_text
from bcigui.errors import BciguiError, Notice, listing
from bcigui.paradigms.design import Group
from bcigui.paradigms.questions import Question, Questionnaire
from bcigui.session.results.cohort import Cohort, Member
from bcigui.session.results.parts import Part, tabled, with_interval
from bcigui.storage.bids.own_sidecar import RUN_KEY
from bcigui.storage.form_file import form_from_mapping
from bcigui.storage.study.answers import sheets_of
from bcigui.storage.text import read_text

_GUESSES = ("real", "not real", "cannot tell")


class Rating(NamedTuple):
    member: Member
    session: int
    form: Questionnaire
    question: Question
    answer: Any


def participants(cohort: Cohort) -> Part:
    def n_with_feedback(member: Member) -> int:
        own = (runs for n, runs in member.feedback.items() if n <= cohort.n_sessions)
        return sum(any(not run.record.excluded for run in runs) for runs in own)

    def has_completed(member: Member) -> bool:
        return bool(member.runs.get(cohort.n_sessions))

    rules: dict[str, Callable[[Member], object]] = {
        "Enrolled": lambda member: True,
        f"Completed: recorded in session {cohort.n_sessions}": has_completed,
        "Not completed, so far": lambda m: not (has_completed(m) or m.has_withdrawn),
        "Withdrew, and were removed": lambda member: member.has_withdrawn,
        "Left out: no feedback run that counts": lambda m: (
            not (n_with_feedback(m) or m.has_withdrawn)
        ),
    }
    groups = cohort.groups
    rows = [
        [title, *(sum(map(bool, map(rule, own))) for own in groups.values())]
        for title, rule in rules.items()
    ]
    others = listing((f"{name} ({why})" for name, why in cohort.left_out), 30)
    caption = "Numbers of people. Those without a feedback run that counts are in no hit rate."
    caption += f" In no part of this report: {others}." if others else ""
    return tabled("Participants", caption, ("", *groups), rows)


def troubles(cohort: Cohort) -> Part:
    columns = []
    for members in cohort.groups.values():
        records = [run.record for member in members for run in member.every_run]
        n_whole, n_void = (
            sum(getattr(r, key) or 0 for r in records) for key in ("n_trials", "n_void")
        )
        column: Counter[str] = Counter({"Runs": len(records), "Trials": n_whole + n_void})
        column["Void trials"] = n_void
        column["Runs in which an electrode failed"] = sum(
            bool(r.electrode_failures) for r in records
        )
        column.update(f"Runs: {deviations_text([code])}" for r in records for code in r.deviations)
        columns.append(column)
    titles = dict.fromkeys(title for column in columns for title in column)
    caption = "Counts over all runs of each group, calibration and unticked runs included."
    rows = [[title, *(column[title] for column in columns)] for title in titles]
    return tabled("Deviations and faults", caption, ("", *cohort.groups), rows)


def read_ratings(cohort: Cohort, warnings: list[Notice]) -> list[Rating]:
    found = []
    for member in cohort.members:
        for number, session in member.sessions.items():
            sheets = []
            for file in sheets_of(session.path):
                try:
                    own = json.loads(read_text(file))[RUN_KEY]
                    sheets.append(
                        (str(own["started"]), form_from_mapping(own["form"]), {**own["answers"]})
                    )
                except (BciguiError, ValueError, KeyError, TypeError):
                    warnings.append(Notice("damaged", f'"{file.name}" is damaged, and left out.'))
            for _, form, answers in sorted(sheets, key=lambda sheet: sheet[0]):
                given = (q for q in form.questions if answers.get(q.name) is not None)
                found += [Rating(member, number, form, q, answers[q.name]) for q in given]
    return found


def ratings(cohort: Cohort, given: list[Rating]) -> Iterator[Part]:
    by_question = defaultdict(list)
    for each in given:
        by_question[each.form.name, each.question].append(each)
    rows = []
    for (_, question), own in by_question.items():
        label = f"{own[0].form.title}: {question.name}"
        label += " ({:g} to {:g})".format(*question.limits) if question.kind == "scale" else ""
        label += f" ({question.unit})" if question.unit else ""
        groups = ([r for r in own if r.member in members] for members in cohort.groups.values())
        rows.append([label, *(_summary(question, each) for each in groups)])
    caption = (
        "Exploratory. A number is the mean over people of each person's mean over the sessions, "
        "with its 95 % interval. A choice is counted once for each person, as they last gave it. "
        "Every answer, free text included, is in the numbers."
    )
    header = ("group", "subject", "session", "form", "question", "answer")
    every = [
        (r.member.group, r.member.name, r.session, r.form.name, r.question.name, r.answer)
        for r in given
    ]
    if given:
        yield Part(tabled("Ratings", caption, ("", *cohort.groups), rows).figure, [header, *every])


def _summary(question: Question, given: list[Rating]) -> str:
    by_person = defaultdict(list)
    for each in given:
        by_person[each.member].append(each.answer)
    n = f"n = {len(by_person)}"
    if question.kind == "choice":
        counts = Counter(answers[-1] for answers in by_person.values())
        return ", ".join([*(f"{name} {count}" for name, count in counts.most_common()), n])
    with contextlib.suppress(TypeError, ValueError):
        if question.kind != "text":
            means = np.array([np.mean(np.array(each, float)) for each in by_person.values()])
            return f"{with_interval(mean_of(means))}, {n}"
    return n


def blinding(cohort: Cohort, given: list[Rating]) -> Iterator[Part]:
    if not cohort.design.get("blind"):
        return
    unblinded, guesses = cohort.table.groups.unblinded, {}
    for each in given:  # each person's last
        if each.question.name == "guess" and each.answer in _GUESSES:
            guesses[each.form.answered_by, each.member] = each
    rows = []
    for who in ("subject", "experimenter"):
        for group, members in cohort.groups.items():
            own = [guesses[who, member] for member in members if (who, member) in guesses]
            counts = [sum(each.answer == guess for each in own) for guess in _GUESSES]
            index = "" if cohort.is_blind else with_interval(_bang(cohort, own), 1, 2)
            rows += [[f"The {who}, of {group}", len(own), *counts, index]] * bool(own)
    caption = (
        "Guesses at the kind of feedback, each person's last. Bang's index is the share of right "
        "guesses less that of wrong ones: 0 for guessing, and 1 if all know. If all groups believe "
        "in real feedback, it is high for real and negative for sham, and the blinding has held."
        if rows else "Nobody has guessed the group, so it is unknown how well the blinding held."
    )  # fmt: skip
    if early := [f"{name} on {time[:10]}" for name, time in unblinded.subjects.items()]:
        caption += f" Unblinded by themselves: {listing(early, 30)}."
    if unblinded.everyone:
        n_late = sum(run.record.started[:19] > unblinded.everyone[:19] for run in cohort.feedback)
        caption += f" The study was unblinded on {unblinded.everyone[:10]}"
        caption += f", before {n_late} of its feedback runs." if n_late else ", after its last run."
    header = ("Guessed by", "n", *_GUESSES, "Bang's index (95 % interval)")
    yield tabled("Blinding", caption, header, rows)


def _bang(cohort: Cohort, guesses: list[Rating]) -> Estimate:
    """Return Bang's index. Its interval is Wilson's, with "cannot tell" as half right."""
    groups = {
        g["name"]: Group(g["name"], g["plans"], g["feedback"]) for g in cohort.design["groups"]
    }
    is_real = [groups[each.member.group].feedback_in(each.session) == "real" for each in guesses]
    said = [{"real": 1, "not real": -1}.get(each.answer, 0) for each in guesses]
    index = float(np.dot(said, np.where(is_real, 1, -1))) / (n := max(1, len(said)))
    low, high = wilson_interval((1 + index) / 2, n)
    return Estimate(index, 2 * low - 1, 2 * high - 1)
