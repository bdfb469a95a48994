"""Listening to an amplifier for a moment, to measure its rate and judge its timestamps."""

import math

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.errors import BciguiError, Notice
from bcigui.sources.header import Header
from bcigui.sources.link import Link
from bcigui.sources.timing.rate import Timing, measure_timing, rates_differ

_PROBE, _LONG_PROBE = 1.0, 4.0  # s; the long one when the rate is in doubt
_FIRST_SAMPLE_TIMEOUT = 5.0  # s


def probe(link: Link) -> tuple[Array, Array, Array, Timing]:
    """Return the first values, their stamps and their times of arrival, and what those show."""
    header = link.header
    declared_period = 1 / header.sfreq if header.sfreq else 0.0
    pulls: list[tuple[Array, Array, Array]] = []
    _listen(link, pulls, _FIRST_SAMPLE_TIMEOUT, until_first=True)
    if not pulls:
        raise BciguiError(
            f'"{header.name}" is there, but has sent no sample in {_FIRST_SAMPLE_TIMEOUT:g} s. '
            "Start the acquisition in the amplifier's own program, then connect again."
        )
    for seconds in (_PROBE, _LONG_PROBE - _PROBE):
        _listen(link, pulls, seconds)
        values, stamps, arrivals = (np.concatenate(part) for part in zip(*pulls, strict=True))
        timing = measure_timing(stamps, arrivals, declared_period)
        steady = timing.stamps_usable and 0.001 < timing.burst < _PROBE / 5
        if steady and not rates_differ(timing.period, declared_period):
            break
    if not timing.period:
        raise BciguiError(
            f'"{header.name}" declares no sampling rate and sends too little to measure one. '
            "Choose the amplifier's EEG stream."
        )
    return values, stamps, arrivals, timing


def _listen(
    link: Link, pulls: list[tuple[Array, Array, Array]], seconds: float, until_first: bool = False
) -> None:
    until = link.now() + seconds
    while link.now() < until and not (until_first and pulls):
        values, stamps = link.pull(0.02)
        if len(stamps):
            pulls.append((values, stamps, np.full(len(stamps), link.now())))
        link.markers(None)


def choose_rate(header: Header, timing: Timing) -> tuple[float, list[Notice]]:
    measured = 1 / timing.period
    if not rates_differ(measured, header.sfreq):
        return header.sfreq, []
    whole = round(measured)
    sfreq = float(whole) if math.isclose(measured, whole, rel_tol=0.005) else round(measured, 2)
    declared = f"{header.sfreq:g} Hz" if header.sfreq else "no rate"
    message = f'"{header.name}" declares {declared}, but sends {sfreq:g} Hz, which is used.'
    return sfreq, [Notice("rate_inferred", message)]


def stamp_notices(timing: Timing) -> list[Notice]:
    if not timing.clumped:
        return []
    fault = "come in clumps" if timing.stamps_usable else "do not keep pace with real time"
    message = f"The stream's timestamps {fault}, so its samples are spaced evenly instead."
    return [Notice("times_inferred", message)]
