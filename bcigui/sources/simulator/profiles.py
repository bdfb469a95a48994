"""The kinds of people that the simulator can be."""

import math
from dataclasses import dataclass, replace

from bcigui.errors import BciguiError, listing


@dataclass(frozen=True)
class Profile:
    """How a simulated subject's brain and eyes answer a task. The defaults are those of `good`."""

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
