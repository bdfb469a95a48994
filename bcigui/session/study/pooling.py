"""Which feedback runs are counted together, and what they show: the cells of the study's table."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bcigui.analysis.skill.assessment import Assessment, assess_runs
from bcigui.analysis.skill.wording import deviations_text, percent, verdict_text
from bcigui.decoding.learning.learners import LEARNERS
from bcigui.eeg.run_record import RunRecord
from bcigui.paradigms.catalogue import PARADIGMS
from bcigui.session.files.entries import FileEntry


class Pool(NamedTuple):
    """Feedback runs are pooled, or joined by a line, only if they agree in all of this."""

    origin: str  # "simulated", "replayed", or "" for a person under the cap
    task: str  # its title
    settings: str  # those by which the task is pooled, unless they are its defaults
    learner: str  # that the run began with
    trained_on: str
    classes: tuple[str, ...]

    @property
    def words(self) -> tuple[str, ...]:
        """Each part in words, but for the origin."""
        learner = LEARNERS[self.learner].title if self.learner in LEARNERS else self.learner
        return self.task, self.settings, learner, self.trained_on, "/".join(self.classes)

    @property
    def title(self) -> str:
        return ", ".join(filter(None, (self.origin, *self.words)))


@dataclass(frozen=True)
class Cell:
    """The result of one pool in one session."""

    pool: Pool
    assessment: Assessment
    runs: tuple[FileEntry, ...]
    excluded: tuple[FileEntry, ...]  # not in the hit rate, but the verdict must hold with them

    @property
    def deviations(self) -> list[str]:
        codes = [code for run in self.runs for code in run.record.deviations]
        return list(dict.fromkeys([*codes, "excluded"] if self.excluded else codes))

    @property
    def description(self) -> str:
        """All that may be said of it, in a few sentences."""
        score, n_runs, n_all = self.assessment, len(self.runs), len(self.runs + self.excluded)
        runs = f"{n_runs} of {n_all}" if self.excluded else str(n_runs)
        deviations = f" Deviations: {deviations_text(self.deviations)}." if self.deviations else ""
        return (
            f"{percent(score.accuracy)} of {score.n_trials} trials in {runs} "
            f"run{'s' * (n_all > 1)}: {verdict_text(score)}{deviations}"
        )


def pool_of(record: RunRecord) -> Pool | None:
    """Return what a run's hits may be pooled with; None if they do not count."""
    paradigm = PARADIGMS.get(record.paradigm)
    names = paradigm.pooled_by if paradigm else ()
    if names is None or record.kind != "feedback":
        return None
    if "seen_in_training" in record.deviations or "copy" in record.deviations:
        return None
    usual = {name: getattr(paradigm.protocol, name) for name in names} if paradigm else {}
    own = {name: (record.protocol or {}).get(name, value) for name, value in usual.items()}
    return Pool(
        record.origin,
        paradigm.title if paradigm else record.paradigm,
        ", ".join(f"{value} {name}" for name, value in own.items() if value != usual[name]),
        record.learner,
        record.trained_on,
        tuple(sorted(record.classes)),
    )


def pooled(runs: Sequence[FileEntry]) -> tuple[Cell, ...]:
    """Return a cell for each pool: those of real EEG first, and then by their number of trials."""
    members: dict[Pool, list[FileEntry]] = defaultdict(list)
    for run in runs:
        if run.record.trials and (pool := pool_of(run.record)):
            members[pool].append(run)
    cells = []
    for pool, like in members.items():
        kept = tuple(run for run in like if not run.record.excluded)
        excluded = tuple(run for run in like if run.record.excluded)
        records = ([run.record for run in each] for each in (kept, excluded))
        if kept and (score := assess_runs(*records)):
            cells.append(Cell(pool, score, kept, excluded))
    return tuple(sorted(cells, key=lambda cell: (cell.pool.origin, -cell.assessment.n_trials)))
