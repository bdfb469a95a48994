"""Puts a study's report together."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from bcigui.errors import BciguiError
from bcigui.session.results import conduct, hit_rates
from bcigui.session.results.cohort import cohort_of
from bcigui.session.results.comparing import Comparison, Progress, compare
from bcigui.session.results.comparison_table import comparison_report
from bcigui.session.results.methods_text import methods
from bcigui.session.results.parts import Report
from bcigui.session.study.table import read_study


@dataclass(frozen=True)
class ReportRequest:
    """For the training process: a study's report or, given a `comparison`, only that."""

    root: Path
    comparison: Comparison | None = None

    def run(self, send: Callable[..., None], store: object = None) -> tuple[Report]:
        def progress(share: float, text: str) -> None:
            send("progress", share, text)

        if not self.comparison:
            return (study_report(self.root, progress),)
        return (comparison_report(self.root, *compare(self.comparison, progress)),)


def study_report(root: Path, progress: Progress) -> Report:
    from bcigui.session.results import rhythms  # loads all of training

    cohort = cohort_of(root, read_study(root))
    if cohort.table.groups.problem or not cohort.members:
        raise BciguiError(
            cohort.table.groups.problem or "Nobody has been recorded in this study yet."
        )
    warnings = list(cohort.table.warnings)
    given = conduct.read_ratings(cohort, warnings)
    parts = (
        conduct.participants(cohort),
        hit_rates.primary_outcome(cohort),
        *hit_rates.hit_rates(cohort),
        *rhythms.rhythm_parts(cohort, rhythms.measure_study(cohort, progress)),
        conduct.troubles(cohort),
        *conduct.ratings(cohort, given),
        *conduct.blinding(cohort, given),
        methods(cohort),
    )
    records = (
        run.record for each in cohort.table.subjects for s in each.sessions for run in s.runs
    )
    n_others = sum(not record or record.origin != cohort.origin for record in records)
    cautions = (
        f"The EEG was {cohort.origin}. No figure here is evidence about people."
        * bool(cohort.origin),
        "The study is blind, so its groups are pooled, and nobody's own hits show."
        * cohort.is_blind,
        f"Recordings left out as simulated, replayed, damaged or another program's: {n_others}."
        * bool(n_others),
    )
    title = cohort.design.get("name") or root.absolute().name
    return Report(title, tuple(filter(None, cautions)), parts, tuple(warnings))
