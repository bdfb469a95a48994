"""Counts each trial once, however many copies of it the files hold.

A trial that is in the data twice gets tested by a model that has learned it by heart, and a subject
with no control at all then seems to have plenty.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from bcigui.analysis.measures import decibels, spectra
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import index_of, pick
from bcigui.errors import Notice, listing
from bcigui.training.data.labelling import Span, TrialEvent, span_of
from bcigui.training.data.reducing import ReducedFile
from bcigui.training.data.trials import Window

_Place = tuple[int, int]  # the number of a file, and of a trial in it
_Link = tuple[_Place, _Place]
_OVERLAP = 0.25  # of a trial's window may hold the same EEG as another's
_TOUCH = 0.1  # of another's, where the trial itself is known to be copied
_STOP_BAND = 15.0  # dB, by which a filter widens the range of a spectrum; ICA does less


def without_repeats(
    files: Sequence[ReducedFile], found: Sequence[Sequence[TrialEvent]], window: Window
) -> tuple[list[list[TrialEvent]], list[Notice]]:
    """Return each file's trials without those that a less processed or earlier one repeats."""
    spans = [
        [span_of(trial, file.header, window) for trial in trials]
        for file, trials in zip(files, found, strict=True)
    ]
    exact = set(_exact_links(files, spans))
    processed = set(_processed_links(files, spans, window[1] - window[0]))
    # A mild filter can leave a few stretches exactly as they were.
    n_exact, n_all = (_per_pair_of_files(each) for each in (exact, exact | processed))
    identical = {pair for pair, count in n_exact.items() if 2 * count > n_all[pair]}
    links: dict[_Place, set[_Place]] = defaultdict(set)
    for one, other in exact | processed:
        links[one].add(other)
        links[other].add(one)
    used: set[_Place] = set()
    kept: list[list[TrialEvent]] = [[] for _ in files]
    warnings = []
    for number in _least_processed_first(files, links, identical):
        originals = Counter[int]()
        for index, (first, stop) in enumerate(spans[number]):
            if twins := links[number, index] & used:
                originals[min(twins)[0]] += 1
                continue
            kept[number].append(found[number][index])
            if first >= 0 and stop <= files[number].header.n_samples:
                used.add((number, index))
        if originals:
            changed = any(frozenset((number, each)) not in identical for each in originals)
            warnings.append(_notice(files, number, originals, len(found[number]), changed))
    return kept, warnings


def _per_pair_of_files(links: set[_Link]) -> Counter[frozenset[int]]:
    return Counter(frozenset(file for file, _ in link) for link in set(map(frozenset, links)))


def _overlapping(
    spans: Sequence[Span], first: float, stop: float, share: float = _OVERLAP
) -> list[int]:
    return [i for i, (a, b) in enumerate(spans) if min(stop, b) - max(first, a) > share * (b - a)]


def _exact_links(files: Sequence[ReducedFile], spans: Sequence[Sequence[Span]]) -> Iterator[_Link]:
    for number, file in enumerate(files):
        for source, copy in file.copies:
            for index in _overlapping(spans[number], copy.first, copy.stop):
                first, stop = np.clip(spans[number][index], copy.first, copy.stop) + copy.shift
                for twin in _overlapping(spans[source], first, stop, _TOUCH):
                    yield (number, index), (source, twin)


def _processed_links(
    files: Sequence[ReducedFile], spans: Sequence[Sequence[Span]], seconds: float
) -> Iterator[_Link]:
    middles = [file.middles(own) for file, own in zip(files, spans, strict=True)]
    ripples = [f.ripple_finder.of_trials(m, seconds) for f, m in zip(files, middles, strict=True)]
    for number, file in enumerate(files):
        for source, trials in enumerate(ripples):
            # One direction is enough, unless one file lacks channels that the other is known by.
            if not (trials and (its := ripples[number])) or (
                source > number and trials.pairs == its.pairs
            ):
                continue
            own = middles[source] if source == number else None
            for twin, middle in file.ripple_finder.find(trials, own):
                first, stop = (middle + np.array([-0.5, 0.5]) * seconds) * file.samples_per_second
                for index in _overlapping(spans[number], first, stop):
                    yield (number, index), (source, twin)


def _least_processed_first(
    files: Sequence[ReducedFile], links: dict[_Place, set[_Place]], identical: set[frozenset[int]]
) -> list[int]:
    """Return the files' numbers, ordered by how many of their copies are less processed."""
    copies = {(one[0], other[0]) for one in links for other in links[one] if one[0] < other[0]}
    losses = Counter[int]()
    for first, second in copies:
        same = frozenset((first, second)) in identical
        losses[first if _is_more_processed(files[first], files[second], same) else second] += 1
    return sorted(range(len(files)), key=lambda number: losses[number])


def _is_more_processed(file: ReducedFile, other: ReducedFile, identical: bool) -> bool:
    """Say whether `file` has lost more: frequencies, the time between trials, rank or rate."""

    def wholeness(each: ReducedFile) -> tuple[float, ...]:
        return (not each.header.epoching, _rank(each), round(each.header.sfreq))

    if identical:
        return bool(file.header.epoching) and not other.header.epoching
    own, others = _levels(file, other)
    if abs(deeper := np.ptp(own) - np.ptp(others)) > _STOP_BAND:
        return bool(deeper > 0)
    if wholeness(file) != wholeness(other):
        return wholeness(file) < wholeness(other)
    # A mild filter leaves most frequencies alone, so the median tells any change of the unit.
    return bool(np.mean(others - own) > np.median(others - own))


def _levels(file: ReducedFile, other: ReducedFile) -> tuple[Array, Array]:
    """Return the spectra of both files in dB, between the same two electrodes."""
    freqs = np.arange(1.0, min(file.sfreq, other.sfreq) // 2.5)
    names = [
        [each.channels[row].name for row in pick(each.channels, "eeg")] for each in (file, other)
    ]
    shared = [name for name in names[0] if index_of(name, names[1]) is not None]

    def levels(each: ReducedFile) -> Array:
        own = [channel.name for channel in each.channels]
        first, last = (each.data[:, index_of(name, own)] for name in (shared[0], shared[-1]))
        signal = (first - last if len(shared) > 1 else first).astype(float)
        return decibels(spectra(signal, each.sfreq, freqs).mean(axis=0))

    return levels(file), levels(other)


def _rank(file: ReducedFile) -> int:
    """Return the number of independent signals, which a new reference or ICA lowers."""
    steps = np.diff(file.data[:20, pick(file.channels, "eeg"), :4000].astype(float))
    powers = np.linalg.eigvalsh(np.einsum("sct,sdt->cd", steps, steps))
    return int(np.sum(powers > 1e-4 * np.median(powers)))


def _notice(
    files: Sequence[ReducedFile], number: int, originals: Counter[int], total: int, processed: bool
) -> Notice:
    others = [f'"{files[each].header.name}"' for each in sorted(originals) if each != number]
    places = [*(["earlier in the same file"] if number in originals else []), *others[:4]]
    where = listing(place if place[0] != '"' else f"in {place}" for place in places)
    count = "All" if originals.total() == total else f"{originals.total()} of the"
    how = ", apart from filtering or other processing" if processed else ""
    used = f"The trials {where} are used" if others else "The first are used"
    why = ", being the least processed" if processed else ""
    message = (
        f'{count} {total} trials in "{files[number].header.name}" hold the same EEG as trials '
        f"{where}{how}. {used}{why}. Counting a copy would make the accuracy too high."
    )
    return Notice("duplicate_data", message)
