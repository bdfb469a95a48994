"""Whether the cues come in pairs or in a fixed cycle, as the phases of a trial do."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# A shuffled order hardly ever gives this many timed pairs, even blocks or equal steps.
_FEWEST_PAIRS, _FEWEST_BLOCKS, _FEWEST_STEPS = 5, 8, 6
_MOST, _NEARLY_ALL = 0.75, 0.9  # a marker may be lost now and then
_ALIKE = 1.25  # two intervals count as equal up to this ratio


class Cue(NamedTuple):
    time: float  # s
    label: str


def repeats(cues: Sequence[Cue], fewest: int = _FEWEST_PAIRS) -> list[list[Cue]]:
    """Return a run's cues trial by trial if nearly each is sent again, and else nothing."""
    blocks = [list(block) for _, block in itertools.groupby(cues, lambda cue: cue.label)]
    intervals = [block[1].time - block[0].time for block in blocks if block[1:]]
    if not intervals:
        return []
    return _told_by_time(cues, float(np.median(intervals)), fewest) or _told_by_count(blocks)


def _told_by_time(cues: Sequence[Cue], interval: float, fewest: int) -> list[list[Cue]]:
    """A repetition comes after its own interval, which is unlike that between two trials."""
    groups = [[cues[0]]]
    for before, cue in itertools.pairwise(cues):
        if cue.label == before.label and _are_alike([cue.time - before.time], [interval]):
            groups[-1].append(cue)
        else:
            groups.append([cue])
    n_repeated = sum(len(group) in (2, 3) for group in groups)
    waits = [b[0].time - a[-1].time for a, b in itertools.pairwise(groups)]
    n_unlike = sum(not _are_alike([wait], [interval]) for wait in waits)
    is_clear = n_repeated >= max(fewest, _MOST * len(groups)) and n_unlike >= _MOST * len(waits)
    return groups if is_clear else []


def _told_by_count(blocks: list[list[Cue]]) -> list[list[Cue]]:
    """Blocks of four or of ten trials are even too, but none of those is a single pair."""
    sizes = [len(block) for block in blocks]
    n_even = sum(size % 2 == 0 for size in sizes)
    if 2 not in sizes or n_even < max(_FEWEST_BLOCKS, _NEARLY_ALL * len(sizes)):
        return []
    even = (block for block in blocks if len(block) % 2 == 0)  # in another, the pairs are not known
    return [block[first : first + 2] for block in even for first in range(0, len(block), 2)]


def in_fixed_places(runs: Sequence[Sequence[Cue]]) -> list[str]:
    """Return the labels that are always every second cue, or every third, and so on."""
    steps: dict[str, Counter[int]] = defaultdict(Counter)
    for cues in runs:
        latest: dict[str, int] = {}
        for place, (_, label) in enumerate(cues):
            if label in latest:
                steps[label][place - latest[label]] += 1
            latest[label] = place
    commonest = {label: each.most_common(1)[0] for label, each in steps.items()}
    return [
        label
        for label, (step, n) in commonest.items()
        if step > 1 and n >= max(_FEWEST_STEPS, _NEARLY_ALL * steps[label].total())
    ]


def last_equally_long(runs: Sequence[Sequence[Cue]]) -> bool:
    """Say whether the next cue takes equally long after each label. After phases it seldom does."""
    waits: dict[str, list[float]] = defaultdict(list)
    for cue, following in (pair for cues in runs for pair in itertools.pairwise(cues)):
        waits[cue.label].append(following.time - cue.time)
    return _are_alike(*waits.values())


def _are_alike(*intervals: Sequence[float]) -> bool:
    usual = [float(np.median(each)) for each in intervals if each] or [0]
    return bool(max(usual) <= _ALIKE * min(usual))
