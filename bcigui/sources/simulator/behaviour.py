"""The kinds of simulated people, and how each acts on an intent: in the head, and on the keys."""

from __future__ import annotations  # or `np.random` would load before the window shows

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.intent import Hand, Intent, Press
from bcigui.errors import BciguiError, listing
from bcigui.sources.simulator.head import Part

_LIMBS = {  # µ, β, slow potential
    "left": (Part.MU_LEFT, Part.BETA_LEFT, Part.SLOW_LEFT),
    "right": (Part.MU_RIGHT, Part.BETA_RIGHT, Part.SLOW_RIGHT),
    "foot": (Part.MU_FOOT, Part.BETA_FOOT, Part.SLOW_FOOT),
}
_MUSCLES = {"left": Part.EMG_LEFT, "right": Part.EMG_RIGHT}
_TEMPLES = {
    "left": [Part.TEMPLE_LEFT],
    "right": [Part.TEMPLE_RIGHT],
    "foot": [Part.TEMPLE_LEFT, Part.TEMPLE_RIGHT],
    "tongue": [Part.TEMPLE_LEFT, Part.TEMPLE_RIGHT],
}
_SIDES = {"left": -1.0, "right": 1.0}
_OTHER: dict[str, Hand] = {"left": "right", "right": "left"}
_LONGEST_TASK = 1e6  # s
_RELEASE = 0.5  # s that an activity takes to die away once its task is over
_SELF_PACED_LEAD, _REACTIVE_LEAD = 0.6, 0.25  # s from the readiness potential's start to the key
_WRONG_HAND = 0.04
_SURROUND = -0.25  # of the µ rhythm's ERD: with the tongue, the idle hand areas grow stronger


@dataclass(frozen=True)
class Profile:
    """How a simulated subject's brain, eyes and muscles answer a task. The defaults are `good`."""

    mu_band: tuple[float, float] = (9.0, 13.0)  # Hz
    beta_band: tuple[float, float] = (18.0, 26.0)
    # The change of a rhythm's power in a typical trial, in dB.
    mu_erd: float = -12.0
    beta_erd: float = -10.0
    words_erd: float = -10.0  # 10–14 Hz over the left frontal and temporal lobes
    rest_alpha: float = 3.0  # occipital, when the task is to rest
    erd_window: tuple[float, float] = (0.35, math.inf)  # s after the cue, at half depth
    lapse_every: int = 10  # the mind wanders in about one of so many trials; 0 for never
    # The size of the sensorimotor rhythms in each hemisphere. A change of one is a drift.
    left_amplitude: float = 1.0
    right_amplitude: float = 1.0
    imagery_potential: float = -4.0  # µV over the limb's area during imagery
    readiness_potential: float = -25.0  # µV over the hand's area just before a key press
    glance: float = 0.0  # µV in the horizontal EOG, towards the cued or pressed side
    tension: float = (
        0.0  # µV RMS of muscle at the temple on the cued side; both for foot and tongue
    )


_NONE = Profile(
    mu_erd=0, beta_erd=0, words_erd=0, rest_alpha=0, imagery_potential=0, readiness_potential=0
)
PROFILES = {
    "good": Profile(),
    "weak": Profile(
        mu_erd=-1.7,
        beta_erd=-1.1,
        words_erd=-3.0,
        rest_alpha=1.0,
        imagery_potential=-1.5,
        readiness_potential=-11.0,
    ),
    "none": _NONE,
    "eyes": replace(_NONE, glance=90.0),
    "muscle": replace(_NONE, tension=45.0),
}


def find_profile(profile: Profile | str) -> Profile:
    """Return the profile of that name, or `profile` itself if it is one."""
    if isinstance(profile, Profile):
        return profile
    if profile not in PROFILES:
        raise BciguiError(
            f'There is no simulated subject "{profile}". The choices are {listing(PROFILES)}.'
        )
    return PROFILES[profile]


@dataclass(frozen=True)
class Course:
    """What is added to one generator: straight lines between points, and nothing outside them."""

    part: Part
    times: Sequence[float]
    values: Sequence[float]


@dataclass
class Act:
    """One thing that the subject does: a blink, a spell of imagery, a key press."""

    courses: list[Course]
    press: Press | None = None
    given_up: float = math.inf
    start: float = field(init=False)
    end: float = field(init=False)

    def __post_init__(self) -> None:
        self.start = min(course.times[0] for course in self.courses)
        self.end = max(course.times[-1] for course in self.courses)

    def give_up(self, moment: float) -> None:
        """Fade this act out from `moment` on, unless its key has been pressed by then."""
        if not self.press or self.press.time > moment:
            self.press, self.given_up = None, moment
            self.end = min(self.end, moment + _RELEASE)

    def add_to(self, drive: Array, times: Array) -> None:
        """Add to `drive` (parts, samples) what this does at `times`."""
        left = np.clip(1 - (times - self.given_up) / _RELEASE, 0, 1)
        for course in self.courses:
            drive[course.part] += left * np.interp(times, course.times, course.values, 0, 0)


class _Plan:
    """A random series of acts, generated only as far ahead as it is needed."""

    def __init__(self, acts: Iterator[Act]) -> None:
        self._acts = acts
        self._next = next(acts, None)

    def take_until(self, moment: float) -> Iterator[Act]:
        while self._next and self._next.start <= moment:
            yield self._next
            self._next = next(self._acts, None)


class Behaviour:
    """Turns intents into acts.

    Each intent has a random generator of its own, so looking ahead changes nothing that follows.
    """

    def __init__(self, start: float, rng: np.random.Generator) -> None:
        self._rng = rng
        self._blinks = _Plan(_blinks(start, rng.spawn(1)[0]))
        self._task = _Plan(iter(()))
        self._acts: list[Act] = []  # all that may still show in a sample
        self._of_task: list[Act] = []  # those of them that the present intent has caused
        self._unreported: list[Act] = []  # those whose key press has not been taken
        self._trials_since_lapse = int(rng.integers(5))

    def intend(self, intent: Intent, profile: Profile) -> None:
        self._plan_until(intent.since)
        for act in self._of_task:
            act.give_up(intent.since)
        self._of_task = []
        self._task = _Plan(self._acts_for(intent, profile, self._rng.spawn(1)[0]))

    def drive(self, times: Array) -> Array:
        """Return (parts, samples), in dB or µV. No later call may start at an earlier time."""
        self._plan_until(times[-1])
        self._acts = [act for act in self._acts if act.end >= times[0]]
        self._of_task = [act for act in self._of_task if act.end >= times[0]]
        drive = np.zeros((len(Part), len(times)))
        for act in sorted(self._acts, key=lambda act: act.start):
            act.add_to(drive, times)
        return drive

    def take_presses(self, now: float) -> list[Press]:
        self._plan_until(now)
        due = [act.press for act in self._unreported if act.press and act.press.time <= now]
        self._unreported = [act for act in self._unreported if act.press and act.press.time > now]
        return due

    def _plan_until(self, moment: float) -> None:
        acts = list(self._task.take_until(moment))
        self._of_task += acts
        self._unreported += [act for act in acts if act.press]
        self._acts += [*acts, *self._blinks.take_until(moment)]

    def _acts_for(
        self, intent: Intent, profile: Profile, rng: np.random.Generator
    ) -> Iterator[Act]:
        if intent.action == "imagine":
            effort = self._effort(profile, rng)
            return iter([_imagery(intent.task, intent.since, effort, profile, rng)])
        if intent.action == "type":
            return _typing(intent, profile, rng)
        if intent.action == "react":
            return iter([_reaction(intent, profile, rng)])
        if intent.action == "begin":
            press = Press(intent.since + rng.uniform(0.8, 1.5), "right")
            return iter([_movement(press, _SELF_PACED_LEAD, profile, rng)])
        return iter(())

    def _effort(self, profile: Profile, rng: np.random.Generator) -> float:
        """Return how strongly the subject responds in this trial. Lapses are spread evenly."""
        self._trials_since_lapse += 1
        if profile.lapse_every and self._trials_since_lapse >= profile.lapse_every:
            self._trials_since_lapse = int(rng.integers(-1, 2))
            return 0.0
        return rng.uniform(0.8, 1.2)


def _blinks(time: float, rng: np.random.Generator) -> Iterator[Act]:
    phase = np.linspace(0, 1, 17)
    shape = np.sin(np.pi * phase**0.7) ** 2  # the lid closes faster than it opens
    while True:
        time += 1.0 + rng.exponential(4.0)
        times, values = time + rng.uniform(0.3, 0.4) * phase, rng.uniform(120, 220) * shape
        yield Act([Course(Part.BLINK, times.tolist(), values.tolist())])


def _brain_levels(task: str, profile: Profile) -> dict[Part, float]:
    """Return what a mental task does to each generator in a typical trial, in dB or µV."""
    if task in _LIMBS:
        mu, beta, slow = _LIMBS[task]
        return {mu: profile.mu_erd, beta: profile.beta_erd, slow: profile.imagery_potential}
    if task == "hands":
        return _brain_levels("left", profile) | _brain_levels("right", profile)
    if task == "tongue":
        # It shares the generator of speech, low on the side: a new one would change every seed.
        surround = dict.fromkeys([Part.MU_LEFT, Part.MU_RIGHT], _SURROUND * profile.mu_erd)
        return {Part.WORDS: profile.words_erd} | surround
    if task == "words":
        return {Part.WORDS: profile.words_erd}
    if task == "rest":
        return dict.fromkeys([Part.ALPHA_O1, Part.ALPHA_O2], profile.rest_alpha)
    return {}


def _imagery(
    task: str, cue: float, effort: float, profile: Profile, rng: np.random.Generator
) -> Act:
    levels = _brain_levels(task, profile) | dict.fromkeys(_TEMPLES.get(task, ()), profile.tension)
    onset, offset = np.minimum(profile.erd_window, _LONGEST_TASK) + rng.uniform(-0.1, 0.1)
    ramp = min(0.2, (offset - onset) / 2)
    times = cue + np.maximum([onset - ramp, onset + ramp, offset - ramp, offset + ramp], 0)
    courses = [_plateau(part, times.tolist(), effort * level) for part, level in levels.items()]
    look = cue + rng.uniform(0.2, 0.3)
    glance = _SIDES.get(task, 0.0) * profile.glance * rng.uniform(0.7, 1.3)
    gaze = _plateau(Part.GAZE, [look, look + 0.05, *[look + _LONGEST_TASK] * 2], glance)
    return Act([*courses, gaze])


def _typing(intent: Intent, profile: Profile, rng: np.random.Generator) -> Iterator[Act]:
    time = intent.since + 0.3
    hands: list[Hand] = []
    while True:
        # Shuffling a few at a time keeps the hands balanced, as a subject is asked to.
        hands = hands or rng.permutation(["left", "right"] * 5).tolist()
        time += max(0.4, (intent.pace or 1.0) * rng.uniform(0.85, 1.15))
        press = Press(time, hands.pop(), "index" if rng.random() < 0.5 else "little")
        yield _movement(press, _SELF_PACED_LEAD, profile, rng)


def _reaction(intent: Intent, profile: Profile, rng: np.random.Generator) -> Act:
    wrong = _OTHER.get(intent.task, "left")
    hand = wrong if rng.random() < _WRONG_HAND else _OTHER[wrong]
    reaction_time = 0.33 + rng.gamma(6.0, 0.03)  # 510 ± 73 ms, with a tail of slow answers
    return _movement(Press(intent.since + reaction_time, hand), _REACTIVE_LEAD, profile, rng)


def _movement(press: Press, lead: float, profile: Profile, rng: np.random.Generator) -> Act:
    """Return a key press whose preparation shows in the brain from `lead` seconds before it."""
    key, effort = press.time, rng.uniform(0.7, 1.3)
    mu, beta, slow = _LIMBS[press.hand]
    ready = [key - lead, key - 0.18, key, key + 0.3]
    muscle = key - rng.uniform(0.085, 0.11)
    look = key - lead / 2 - 0.18
    glance = _SIDES[press.hand] * profile.glance * effort
    potential = effort * profile.readiness_potential
    courses = [
        _plateau(slow, ready, potential),
        _plateau(_LIMBS[_OTHER[press.hand]][2], ready, 0.25 * potential),
        _plateau(mu, ready, 0.6 * effort * profile.mu_erd),
        _plateau(beta, ready, 0.6 * effort * profile.beta_erd),
        _plateau(_MUSCLES[press.hand], [muscle, muscle + 0.03, key + 0.03, key + 0.15], 26.0),
        _plateau(Part.GAZE, [look, look + 0.05, key + 0.05, key + 0.1], glance),
    ]
    return Act(courses, press)


def _plateau(part: Part, times: Sequence[float], level: float) -> Course:
    """Return a course that rises, holds `level` and falls between four times."""
    return Course(part, times, (0.0, level, level, 0.0))
