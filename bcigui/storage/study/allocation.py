"""Which group each subject is in. That is drawn once, by permuted blocks, and kept sealed.

Each subject has a file of their own, so two computers never write the same one. It stays when the
subject withdraws: their place in its block is used up.
"""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bcigui.errors import BciguiError, listing
from bcigui.paradigms.design import Design
from bcigui.storage.atomic import editing, write_atomically
from bcigui.storage.bids.paths import EXTRAS, json_bytes
from bcigui.storage.study.blinding import now_text
from bcigui.storage.study.people import is_label
from bcigui.storage.study.sealing import sealed, unsealed
from bcigui.storage.study.sessions import FORMAT, read_record

_SEALED_SIZE = 2048  # bytes; far more than any name


@dataclass(frozen=True)
class Allocation:
    subject: str  # the label
    number: int  # in the order of enrolment, from 1
    time: str
    stratum: Mapping[str, str]
    group: str
    block: int  # counted from 0 within the stratum
    block_size: int


def allocations_folder(root: Path) -> Path:
    return root / EXTRAS / "allocation"


def read_allocations(root: Path) -> dict[str, Allocation]:
    """Return label → allocation, in the order of enrolment."""
    found = []
    for file in sorted(allocations_folder(root).glob("*.json")):
        if not is_label(file.stem):
            raise BciguiError(
                f'"{file}" may be a sync program\'s conflicted copy. Compare it with its original, '
                "and move one of them away."
            )
        stored = read_record(file)
        try:
            known = (int(stored["number"]), str(stored["time"]), dict(stored["stratum"]))
            found.append(Allocation(file.stem, *known, *unsealed(stored["sealed"])))
        except (ValueError, KeyError, TypeError) as error:
            raise BciguiError(f'"{file}" is damaged. Restore it from a copy.') from error
    return {each.subject: each for each in sorted(found, key=lambda each: each.number)}


def allocate(root: Path, design: Design, label: str, stratum: Mapping[str, str], seed: str) -> None:
    """Give a subject their group, unless they have one. The same `seed` and past give the same."""
    for name, levels in design.strata.items():
        if stratum.get(name) not in levels:
            raise BciguiError(f"Choose the subject's {name}, among {listing(levels, 20)}.")
    stratum = {name: stratum[name] for name in design.strata}
    with editing(allocations_folder(root)):
        earlier = read_allocations(root)
        if label.casefold() not in map(str.casefold, earlier):
            alike = [each for each in earlier.values() if each.stratum == stratum]
            drawn = _draw(design, alike, f"{seed} {sorted(stratum.items())} {len(alike)}")
            number = max((each.number for each in earlier.values()), default=0) + 1
            store_allocation(root, Allocation(label, number, now_text(), stratum, *drawn))


def store_allocation(root: Path, own: Allocation) -> None:
    values = {"format": FORMAT, "number": own.number, "time": own.time, "stratum": own.stratum}
    values["sealed"] = sealed([own.group, own.block, own.block_size], _SEALED_SIZE)
    write_atomically(allocations_folder(root) / f"{own.subject}.json", json_bytes(values))


def _draw(design: Design, alike: Sequence[Allocation], seed: str) -> tuple[str, int, int]:
    """Return a group that the open block still lacks, that block, and its size."""
    rng = np.random.default_rng(list(hashlib.sha256(seed.encode()).digest()))
    names = sorted(group.name for group in design.groups)
    block = max((each.block for each in alike), default=-1)
    members = [each for each in alike if each.block == block]
    size = members[0].block_size if members else 0
    lacking = Counter(names * (size // len(names))) - Counter(each.group for each in members)
    if not lacking:
        block, size = block + 1, int(rng.choice(design.block_sizes))
        lacking = Counter(names * (size // len(names)))
    return str(rng.choice(sorted(lacking.elements()))), block, size
