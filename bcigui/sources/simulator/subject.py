"""The simulated subject: a source that is told what the person intends, and whose cap can fail."""

import threading
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel
from bcigui.eeg.intent import Intent, Press
from bcigui.eeg.streaming import Chunk
from bcigui.errors import BciguiError, listing
from bcigui.sources.simulator.behaviour import PROFILES, Behaviour, Profile, find_profile
from bcigui.sources.simulator.head import N_CARRIERS, Part, lead_field, make_cap
from bcigui.sources.source import Source, SourceInfo
from bcigui.sources.timing.clock import Clock, Pacer, RealClock

CHANNEL_LIMITS = (8, 256)
SFREQ_LIMITS = (100.0, 10_000.0)
_GRACE = 0.2  # s that an intent may predate the samples already read; nothing reacts sooner

# What can go wrong under the cap, so that a lab can practise.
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


class SimulatedSubject(Source):
    """A person under a cap of `n_channels` EEG electrodes, with two EOG and three EMG channels.

    Samples are made in fixed blocks, and a block is mixed again when the intent changes. They
    depend on the seed and the intents, and not on how they are read.
    """

    def __init__(
        self,
        profile: Profile | str = "good",
        n_channels: int = 32,
        sfreq: float = 250.0,
        seed: int = 0,
        clock: Clock | None = None,
    ) -> None:
        from bcigui.sources.simulator.background import Background

        _check(n_channels, sfreq, seed)
        self.profile = find_profile(profile)
        channels = make_cap(n_channels)
        key = f"simulator:{n_channels}"
        super().__init__(SourceInfo("Simulated subject", "simulator", float(sfreq), channels, key))
        # Two kinds of people must not share their background EEG: it would count as a copy.
        kinds = list(PROFILES.values())
        kind = kinds.index(self.profile) if self.profile in kinds else 0
        noise_rng, behaviour_rng = np.random.default_rng([seed, kind]).spawn(2)
        self._field = lead_field(channels).astype(np.float32)
        self.faults: frozenset[str] = frozenset()
        self._cap, self._seed = channels, seed
        self._background = Background(channels, sfreq, noise_rng)
        self._clock = clock or RealClock()
        self._pacer = Pacer(self._clock, sfreq)
        self._behaviour = Behaviour(self._pacer.time_of(0), behaviour_rng)
        self._intent = Intent()
        self._lock = threading.Lock()
        self._delivered = 0
        self._mixed: Array | None = None  # the present block, as the intents so far make it
        self._start_block()

    def now(self) -> float:
        return self._clock.now()

    def intend(self, intent: Intent) -> None:
        """Follow `intent` from its `since` on. Repeating the present intent changes nothing."""
        with self._lock:
            if intent != self._intent:
                self._intent = intent
                since = max(intent.since, self._pacer.time_of(self._delivered) - _GRACE)
                self._behaviour.intend(replace(intent, since=since), self.profile)
                self._mixed = None

    def take_presses(self) -> list[Press]:
        """Return the key presses whose time has come, each of them once."""
        with self._lock:
            return self._behaviour.take_presses(self.now())

    def set_profile(self, profile: Profile | str) -> None:
        """Change the kind of person: amplitudes at once, and responses from the next intent."""
        with self._lock:
            self.profile = find_profile(profile)
            self._mixed = None

    def set_faults(self, faults: Collection[str]) -> None:
        """From the next sample on, record with just these `FAULTS`."""
        if unknown := set(faults) - set(FAULTS):
            raise BciguiError(f"There is no fault {listing(unknown)}. Choose {listing(FAULTS)}.")
        cap = _shifted_cap(self._cap) if "new-day" in faults else self._cap
        with self._lock:
            self.faults, self._field = frozenset(faults), lead_field(cap).astype(np.float32)
            self._mixed = None

    def read(self, timeout: float) -> Chunk:
        first = self._delivered
        stop = self._pacer.wait(first, timeout)
        with self._lock:
            pieces = [self._take(stop)]
            while self._delivered < stop:
                pieces.append(self._take(stop))
        data = pieces[0] if len(pieces) == 1 else np.hstack(pieces)
        return Chunk(self._microvolts(data), self._pacer.times(first, stop))

    def _take(self, stop: int) -> Array:
        """Return the next samples, up to `stop` or the end of their block."""
        if self._delivered == self._block_start + self._noise.shape[1]:
            self._start_block()
        if self._mixed is None:
            self._mixed = self._mix()
        piece = self._mixed[:, self._delivered - self._block_start : stop - self._block_start]
        self._delivered += piece.shape[1]
        return piece

    def _start_block(self) -> None:
        self._block_start = self._delivered
        self._noise = self._background.noise(self._block_start)
        self._carriers = self._background.carriers(self.profile)
        self._hiss = self._background.hiss()
        self._mixed = None

    def _mix(self) -> Array:
        times = self._pacer.times(self._block_start, self._block_start + self._noise.shape[1])
        activity = self._behaviour.drive(times)
        activity[:N_CARRIERS] = self._carriers * 10 ** (activity[:N_CARRIERS] / 20)
        activity[Part.TEMPLE_LEFT :] *= self._hiss
        activity[[Part.MU_RIGHT, Part.BETA_RIGHT]] *= self.profile.left_amplitude
        activity[[Part.MU_LEFT, Part.BETA_LEFT]] *= self.profile.right_amplitude
        block = self._noise + self._field @ activity.astype(np.float32)
        names = [channel.name for channel in self._cap]
        return _spoil(block, self.faults, names, self._seed, self._block_start)


def _check(n_channels: int, sfreq: float, seed: int) -> None:
    limits = [(n_channels, CHANNEL_LIMITS, "EEG channels"), (sfreq, SFREQ_LIMITS, "Hz")]
    for value, (low, high), unit in limits:
        if not low <= value <= high:
            raise BciguiError(
                f"The simulated subject cannot have {value:g} {unit}. Choose {low:g} to {high:g}."
            )
    if seed < 0:
        raise BciguiError(f"The seed cannot be {seed}. Choose 0 or more.")


def _shifted_cap(channels: Sequence[Channel]) -> list[Channel]:
    """Return the channels where they truly sit on a new day. Their names stay."""
    from scipy.spatial.transform import Rotation

    turn = Rotation.from_euler("yx", _SHIFT)
    return [
        replace(c, position=tuple(turn.apply(c.position))) if c.position else c for c in channels
    ]


def _spoil(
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
