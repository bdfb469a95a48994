"""A study's design: its groups, what each does in every session, and what is to be compared."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bcigui.errors import BciguiError, listing
from bcigui.paradigms.catalogue import paradigm_of
from bcigui.paradigms.protocol import Protocol
from bcigui.paradigms.session_plan import RunStep, SessionPlan
from bcigui.settings import check, setting

FEEDBACK = ("real", "sham", "none")
OUTCOMES = {
    "slope": "The rise of the hit rate per session",
    "last": "The hit rate in the last session",
    "mean": "The mean hit rate",
}
MOST_SESSIONS = 100
_MOST_GROUPS, _LARGEST_BLOCK = 8, 64


@dataclass(frozen=True)
class Group:
    """Each list has an entry for every session; its last one repeats."""

    name: str
    plans: tuple[str, ...]
    feedback: tuple[str, ...] = ("real",)

    def __post_init__(self) -> None:
        if not self.name[:1].isalnum() or not self.name.isprintable() or self.name == "n/a":
            raise BciguiError(f'Its name is "{self.name}". Begin it with a letter or a digit.')
        if not (self.plans and self.feedback):
            raise BciguiError(
                'It needs a plan and a kind of feedback, as in plans = ["first-day"].'
            )
        if wrong := [f'"{kind}"' for kind in self.feedback if kind not in FEEDBACK]:
            raise BciguiError(
                f"Its feedback is {listing(wrong)}. The kinds are {listing(FEEDBACK)}."
            )

    def plan_in(self, session: int) -> str:
        return self.plans[min(session, len(self.plans)) - 1]

    def feedback_in(self, session: int) -> str:
        return self.feedback[min(session, len(self.feedback)) - 1]


@dataclass(frozen=True, kw_only=True)
class DesignSettings:
    name: str = setting("", "Name", "Such as Real against sham.")
    sessions: int = setting(5, "Sessions", "For each subject.", limits=(1, MOST_SESSIONS))
    blind: bool = setting(
        False, "Blind", "Hide each subject's group and own results, until the study is unblinded."
    )
    outcome: str = setting(
        "slope", "Primary outcome",
        "What the groups are compared by. It cannot be changed once somebody is enrolled.",
        choices=tuple(OUTCOMES), titles=tuple(OUTCOMES.values()),
    )  # fmt: skip
    scored: tuple[float, float] = setting(
        (1.0, 2.5), "Scored from",
        "Each trial is scored by the subject's own outputs in this time after its cue.",
        unit="s", limits=(0, 30), advanced=True,
    )  # fmt: skip
    simulated_hit_rate: float = setting(
        0.75, "Simulated hit rate", "Of sham feedback, while there is no donor and no pilot run.",
        limits=(0, 1), advanced=True,
    )  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class Design(DesignSettings):
    groups: tuple[Group, ...]
    plans: Mapping[str, SessionPlan]  # by the names that the groups give them
    strata: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # such as sex → its levels
    blocks: tuple[int, ...] = ()  # the sizes to draw from; none for the usual ones
    pilots: tuple[str, ...] = ()  # feedback runs, by their paths from the study's folder

    def __post_init__(self) -> None:
        check(self)
        if not self.name.strip():
            raise BciguiError("It has no name. Give it one.")
        if len(self.scored) != 2 or self.scored[1] - self.scored[0] < 0.2:
            raise BciguiError("scored must be two times at least 0.2 s apart, like [1.0, 2.5].")
        self._check_groups()
        for name, levels in self.strata.items():
            if not name or len(set(filter(None, levels))) != len(levels) or len(levels) < 2:
                raise BciguiError(f'The stratum "{name}" needs two or more different levels.')
        n_groups = len(self.groups)
        if any(size % n_groups or not 0 < size <= _LARGEST_BLOCK for size in self.blocks):
            raise BciguiError(f"Each size in blocks must be a multiple of the {n_groups} groups.")
        crossed = crossover([*map(vars, self.groups)], self.sessions)
        if (
            self.outcome == "slope"
            and min(map(sum, crossed[1] if crossed else [[self.sessions]])) < 2
        ):
            where = " in each period of the crossover" * bool(crossed)
            raise BciguiError(f"A slope needs two sessions{where}. Choose another primary outcome.")
        for session in range(1, self.sessions + 1):
            for group in self.groups:
                self._check_tasks(group, session)
            if self.blind:
                self._check_alike(session)

    @property
    def block_sizes(self) -> tuple[int, ...]:
        return self.blocks or (len(self.groups), 2 * len(self.groups))

    def group(self, name: str) -> Group:
        return next(group for group in self.groups if group.name == name)

    def _check_groups(self) -> None:
        names = {group.name.casefold() for group in self.groups}
        if not 1 <= len(names) == len(self.groups) <= _MOST_GROUPS:
            raise BciguiError(f"It needs 1 to {_MOST_GROUPS} groups, each with a name of its own.")
        if self.blind and len(names) < 2:
            raise BciguiError("With one group there is nothing to hide. Add one, or untick Blind.")
        for group in self.groups:
            if max(len(group.plans), len(group.feedback)) > self.sessions:
                raise BciguiError(
                    f'The group "{group.name}" lists more than the {self.sessions} sessions.'
                )

    def _check_tasks(self, group: Group, session: int) -> None:
        plan, kind = self.plans[group.plan_in(session)], group.feedback_in(session)
        for number, step in enumerate(plan.steps, 1):
            if not (isinstance(step, RunStep) and step.learner):
                continue
            pauses = (getattr(step.protocol, name, 0) for name in ("blank_time", "result_time"))
            if has_targets(own := step.protocol) and self.scored[1] > (
                last := getattr(own, "last_scored", own.trial_time - sum(pauses))
            ):
                raise BciguiError(
                    f"Trials are scored until {self.scored[1]:g} s, but in step {number} of "
                    f'"{plan.name}" they can be scored only until {last:g} s after the cue.'
                )
            if kind != "real" and not has_targets(step.protocol):
                raise BciguiError(
                    f'The group "{group.name}" has the feedback "{kind}" in session {session}, but '
                    f'step {number} of "{plan.name}", {step.title}, has no targets. {NEEDS_TARGETS}'
                )

    def _check_alike(self, session: int) -> None:
        first, *others = self.groups
        for other in others:
            both = f'In session {session}, the groups "{first.name}" and "{other.name}"'
            cure = "which gives the group away. Make them the same, or do without blinding."
            if difference := _difference(*(self.plans[g.plan_in(session)] for g in (first, other))):
                raise BciguiError(f"{both} have plans that differ in {difference}, {cure}")
            if (first.feedback_in(session) == "none") != (other.feedback_in(session) == "none"):
                raise BciguiError(f"{both} differ in whether there is feedback at all, {cure}")


NEEDS_TARGETS = "Only a task with targets can be run with sham feedback, or with none."


def has_targets(protocol: Protocol) -> bool:
    """Say whether each trial of a feedback task asks for a class before the subject acts."""
    paradigm = paradigm_of(protocol)
    is_cued = bool(protocol.n_trials or protocol.follows_cues)
    return paradigm.has_targets and is_cued and not (paradigm.says_text or paradigm.calibration)


def crossover(
    groups: Sequence[Mapping[str, Any]], n_sessions: int
) -> tuple[str, list[list[bool]]] | None:
    """Return two swapped conditions, and the mask of the sessions of each period."""
    for key in ("feedback", "plans") if len(groups) == 2 else ():
        pairs = [tuple(g[key][min(n, len(g[key]) - 1)] for g in groups) for n in range(n_sessions)]
        differing = [pair for pair in pairs if pair[0] != pair[1]]
        if differing and set(differing) == {differing[0], differing[0][::-1]}:
            orders = differing[0], differing[0][::-1]
            return " − ".join(orders[0]), [[p == each for p in pairs] for each in orders]
    return None


def _difference(first: SessionPlan, second: SessionPlan) -> str:
    for number, steps in enumerate(zip(first.steps, second.steps, strict=False), 1):
        if steps[0] != steps[1]:
            return f"step {number}"
    if len(first.steps) != len(second.steps):
        return "their number of steps"
    return "" if first.name == second.name else "their names"
