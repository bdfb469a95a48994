"""What can go wrong under the simulated subject's cap, so that a lab can practise."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel

FAULTS = {
    "loose": "C3 comes loose",
    "flat": "C4 goes flat",
    "gain": "The amplifier's gain rises 4.5-fold",
    "new-day": "A new day: the cap has shifted",
}
_LOOSE_UV, _POP_UV = 300.0, 2000.0
_POP_EVERY = 400  # samples, on average
_GAIN = 4.5
_SHIFT = (0.1, 0.08)  # radians to the right and to the back: about 1 cm each
_CONTACT = (0.7, 1.4)  # on a new day, each electrode's amplitude changes by a factor in this range


def shifted_cap(channels: Sequence[Channel]) -> list[Channel]:
    """Return the channels where they truly sit on a new day. Their names stay."""
    from scipy.spatial.transform import Rotation

    turn = Rotation.from_euler("yx", _SHIFT)
    return [
        replace(c, position=tuple(turn.apply(c.position))) if c.position else c for c in channels
    ]


def spoil(
    block: Array, faults: Collection[str], names: Sequence[str], seed: int, first_sample: int
) -> Array:
    """Return a block of (channels, samples) in µV as the faulty equipment would record it."""
    block = block.copy()
    if "new-day" in faults:
        block *= np.random.default_rng(seed).uniform(*_CONTACT, (len(block), 1))
    if "loose" in faults:
        rng, n = np.random.default_rng([seed, first_sample]), block.shape[1]
        pops = np.where(rng.random(n) < 1 / _POP_EVERY, rng.normal(0, _POP_UV, n), 0)
        decay = np.exp(-np.arange(n) / 20)
        block[names.index("C3")] += rng.normal(0, _LOOSE_UV, n) + np.convolve(pops, decay)[:n]
    if "flat" in faults:
        block[names.index("C4")] = 0
    return block * _GAIN if "gain" in faults else block
