"""What a check has heard, as figures and as advice."""

import contextlib
import datetime
import platform
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bcigui.analysis.photodiode import flash_delays
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import CHANNEL_TYPES, pick
from bcigui.eeg.events import GAP, Marker
from bcigui.eeg.timing import BURSTS, Stamping, burst_interval, burst_notice, rates_differ
from bcigui.errors import Notice, listing
from bcigui.session.amplifier.electrodes import signal_quality
from bcigui.session.amplifier.setup import AmplifierSetup
from bcigui.sources.sample_markers import lost_seconds
from bcigui.sources.source import MARKERS_STOPPED, STREAM_CHANGED, SourceInfo
from bcigui.storage.check_file import CheckReport, Finding
from bcigui.version import __version__

_SILENCE = 2.0  # s
_EEG_UV = (1.0, 100.0)  # RMS from 4 to 45 Hz
_STEADY_JITTER = 15.0  # ms; a frame of the display and a sample together give less
_SAME_LATENCY = 5.0  # ms
_MOST_LABELS = 20
_CLOCK_TROUBLE = ("clock_reset", "clock_drift", "marker_clock")
_CLOCK_REMARKS = ("clock_mapped", "times_inferred", "times_restored")
_MARKER_TROUBLE = ("trigger_unusable", MARKERS_STOPPED)
SECONDS = 30.0  # that a check listens


@dataclass
class Heard:
    """Of the samples, only their times and the photodiode's channel are kept."""

    times: list[Array] = field(default_factory=list)  # one array for each delivery
    arrivals: list[float] = field(default_factory=list)
    light: list[Array] = field(default_factory=list)
    markers: list[Marker] = field(default_factory=list)
    flashes: list[float] = field(default_factory=list)  # when each was put on the screen
    began: float = 0.0


@dataclass
class Examination:
    """Each method for a topic returns its finding, and adds its numbers to `figures`."""

    heard: Heard
    info: SourceInfo
    setup: AmplifierSetup
    notices: Sequence[Notice]  # all that the connection has given
    latest: Array  # the last seconds of all channels
    photodiode: int | None
    figures: dict[str, Any] = field(default_factory=dict)

    def report(self) -> CheckReport:
        info = self.info
        self.figures = {
            "source_kind": info.kind,
            "sfreq": info.sfreq,
            "n_samples": sum(map(len, self.heard.times)),
            "channels": [{"name": c.name, "type": c.type, "on": c.enabled} for c in info.channels],
            "warnings": [vars(notice) for notice in self.notices],
            "latency_offset_ms": self.setup.latency,
        }
        if len(self.heard.times) > 2:
            topics = [self._rate, self._losses, self._bursts, self._clock, self._units]
            topics += [self._channels, self._markers, self._photodiode]
        else:
            topics = [self._silence, self._channels]
        findings = tuple(topic() for topic in topics)
        now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        latency = self.figures.get("photodiode_delay_ms")
        return CheckReport(now, info.name, info.key, findings, latency, self.figures, _software())

    def _said(self, *codes: str) -> str:
        return " ".join(dict.fromkeys(n.message for n in self.notices if n.code in codes))

    def _silence(self) -> Finding:
        advice = self._said(STREAM_CHANGED) or "Check the amplifier's power, cable and program."
        return Finding("Rate", False, f"Next to no samples came in {SECONDS:g} s.", advice)

    def _rate(self) -> Finding:
        times, sfreq = np.concatenate(self.heard.times), self.info.sfreq
        gaps = [m for m in self.heard.markers if m.label == GAP and m.time > times[0]]
        # Invalid samples lie under a gap too, but they did come.
        missing = sum(lost for m in gaps if (lost := lost_seconds(m)) != round(m.duration, 6))
        rate = (len(times) - 1) / max(times[-1] - times[0] - missing, 1 / sfreq)
        self.figures["measured_sfreq"] = round(float(rate), 3)
        advice = self._said("rate_inferred", "rate_changed")
        if rates_differ(rate, sfreq):
            advice = "Check the rate in the amplifier's program, then connect again."
        seen = f"{rate:.1f} Hz measured; recordings say {sfreq:g} Hz."
        return Finding("Rate", not advice, seen, advice)

    def _losses(self) -> Finding:
        heard = self.heard
        lost = [lost_seconds(marker) for marker in heard.markers if marker.label == GAP]
        wait = float(np.diff([heard.began, *heard.arrivals, heard.began + SECONDS]).max())
        self.figures |= {"n_gaps": len(lost), "lost_seconds": sum(lost), "longest_wait": wait}
        if not lost and wait < _SILENCE:
            return Finding("Lost samples", True, f"None in {SECONDS:g} s.")
        places = "one place" if len(lost) == 1 else f"{len(lost)} places"
        seen = [f"{sum(lost):.2f} s lost or invalid, in {places}."] if lost else []
        seen += [f"Nothing came for {wait:.1f} s."] if wait >= _SILENCE else []
        advice = self._said(STREAM_CHANGED) or (
            "Each gap costs the trial that spans it. Bring a wireless receiver closer, charge the "
            "battery, use a network cable instead of Wi-Fi, and close other programs."
        )
        return Finding("Lost samples", False, " ".join(seen), advice)

    def _bursts(self) -> Finding:
        arrivals = np.array(self.heard.arrivals)
        interval = burst_interval(arrivals)
        usual = interval or float(np.mean(np.diff(arrivals)))
        self.figures["delivery_interval"] = usual
        seen = f"Samples arrive every {1000 * usual:.0f} ms."
        if notice := burst_notice(self.info.name, Stamping(), interval):
            return Finding("Bursts", False, seen, self._said(BURSTS) or notice.message)
        return Finding("Bursts", True, seen)

    def _clock(self) -> Finding:
        ages = np.array(self.heard.arrivals) - [times[-1] for times in self.heard.times]
        self.figures["median_age"] = age = float(np.median(ages))
        seen = f"The newest sample is {round(1000 * age)} ms old when it arrives."
        seen = f"{seen} {self._said(*_CLOCK_REMARKS)}".strip()
        if trouble := self._said(*_CLOCK_TROUBLE):
            return Finding("Timestamps", False, seen, f"{trouble} Check cues with a photodiode.")
        return Finding("Timestamps", True, seen)

    def _units(self) -> Finding:
        info = self.info
        qualities = signal_quality(self.latest, info.channels, info.sfreq)
        sizes = [qualities[row].rms_uv for row in pick(info.channels, "eeg") if qualities]
        scale = info.microvolts_per_value
        self.figures["microvolts_per_value"] = scale
        seen = f"One value is {scale:.7g} µV."
        if sizes:
            self.figures["median_rms_uv"] = size = round(float(np.median(sizes)), 1)
            seen += f" The median EEG channel has {size:g} µV RMS from 4 to 45 Hz."
        where = 'set "One value is" under "Unit, latency and mains".'
        if sizes and not _EEG_UV[0] <= size <= _EEG_UV[1]:
            advice = "On a head, EEG has about 5 to 30 µV. With the cap off this means nothing;"
            return Finding(
                "Units", False, seen, f"{advice} with it on, check the contacts, or {where}"
            )
        if not self.setup.scale and (guess := self._said("unit_inferred")):
            advice = f"{guess} If the amplifier's manual says otherwise, {where}"
            return Finding("Units", False, seen, advice)
        return Finding("Units", True, seen)

    def _channels(self) -> Finding:
        channels, eeg = self.info.channels, pick(self.info.channels, "eeg")
        seen = [f"{len(eeg)} EEG."]
        for kind in CHANNEL_TYPES[1:]:
            if rows := pick(channels, kind):
                caption = "Other" if kind == "other" else kind.upper()
                seen.append(f"{caption}: {listing((channels[row].name for row in rows), 12)}.")
        if off := [channel.name for channel in channels if not channel.enabled]:
            seen.append(f"Off: {listing(off)}.")
        advice = "" if eeg else "No channel is EEG. Set the types under Channels."
        if unplaced := [channels[row].name for row in eeg if not channels[row].position]:
            advice = (
                f"Taken as EEG without an electrode's name: {listing(unplaced)}. Under Channels, "
                "choose a cap or name them, and set any sensor among them to other."
            )
        advice = f"{advice} {self._said('invalid_channels')}".strip()
        return Finding("Channels", not advice, " ".join(seen), advice)

    def _markers(self) -> Finding:
        counts = Counter(marker.label for marker in self.heard.markers if marker.label != GAP)
        self.figures["markers"] = dict(counts.most_common(_MOST_LABELS))
        seen = listing(f'"{label[:40]}" × {count}' for label, count in counts.most_common())
        if trouble := self._said(*_MARKER_TROUBLE):
            return Finding("Markers", False, f"{seen or 'None'}.", trouble)
        advice = (
            "bcigui's own cues need none. If another program gives the cues, choose its marker "
            "stream, and let it send some during the check."
        )
        return Finding("Markers", True, f"{seen or 'None'}.", "" if counts else advice)

    def _photodiode(self) -> Finding:
        topic, heard = "Screen delay", self.heard
        if self.photodiode is None:
            advice = "To measure it, tape a photodiode to the stage's lower left corner."
            return Finding(topic, True, "Not measured.", f"{advice} Then choose its channel above.")
        channel = self.info.channels[self.photodiode]
        light, times = np.concatenate(heard.light), np.concatenate(heard.times)
        delays = 1000 * flash_delays(light, times, heard.flashes, self.info.sfreq)
        self.figures |= {
            "n_flashes": len(heard.flashes),
            "flash_delays_ms": delays.round(1).tolist(),
        }
        if not len(delays):
            advice = (
                "Put the photodiode on the stage's lower left corner, shield it from other light, "
                "and watch its trace under Signals. Delays beyond 500 ms are not found."
            )
            return Finding(topic, False, f"{channel.name} does not follow the flashes.", advice)
        delay, jitter = float(round(np.median(delays))), round(float(np.std(delays, ddof=1)), 1)
        self.figures |= {"photodiode_delay_ms": delay, "photodiode_jitter_ms": jitter}
        seen = (
            f"{delay:g} ms from cue to signal, with a jitter (SD) of {jitter:g} ms, "
            f"in {len(delays)} of {len(heard.flashes)} flashes."
        )
        cures = []
        if abs(delay - self.setup.latency) > _SAME_LATENCY:
            cures.append(f"Set the latency offset, which was {self.setup.latency:g} ms.")
        if jitter > _STEADY_JITTER:
            cures.append(
                "No offset removes jitter. Cure any bursts, show the stage full screen, and "
                "switch off the monitor's picture processing."
            )
        if channel.type == "eeg" and channel.enabled:
            cures.append(f"Set {channel.name} to other, or a model will learn from the screen.")
        return Finding(topic, not cures, seen, " ".join(cures))


def _software() -> dict[str, str]:
    import importlib.metadata

    versions = {
        "bcigui": __version__,
        "python": platform.python_version(),
        "system": platform.platform(),
    }
    for package in ("pylsl", "brainflow", "PyQt6"):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions[package] = importlib.metadata.version(package)
    return versions
