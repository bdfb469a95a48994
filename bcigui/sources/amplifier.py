"""A live amplifier: whatever its link delivers, checked, scaled and put on one clock."""

from collections import deque
from collections.abc import Sequence
from typing import Self

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel
from bcigui.eeg.chunk import Chunk
from bcigui.eeg.events import Marker, label_key
from bcigui.eeg.limits import check_limits
from bcigui.errors import Notice, listing
from bcigui.sources.header import infer_layout
from bcigui.sources.link import Link
from bcigui.sources.source import Source, SourceInfo
from bcigui.sources.timing.probe import choose_rate, probe, stamp_notices
from bcigui.sources.timing.rate import rates_differ
from bcigui.sources.timing.timestamps import TimestampMapper
from bcigui.sources.watchers import InvalidWatcher, TriggerWatcher, is_trigger_name

_SILENCE = 1.5  # s without samples, after which their return is a gap
_BACKLOG = 0.1  # s allowed for whatever piled up during a silence to arrive
_SETTLED = 20.0  # s of samples after which the measured rate is checked again


class Amplifier(Source):
    """Listens for a second or more to infer unit, types and rate. The first read has all of it."""

    def __init__(self, link: Link) -> None:
        self._link, header = link, link.header
        values, stamps, arrivals, timing = probe(link)
        sfreq, rate_notices = choose_rate(header, timing)
        check_limits(header.name, len(header.channels), sfreq)
        layout = infer_layout(header.channels, values.T)
        self._told: set[str] = set()
        self._notices = deque()
        self._timeline = TimestampMapper(timing, link.correction(timeout=2.0), self._tell_once)
        self._probed: tuple[Array, Array, list[Marker]] | None
        self._probed = (values, self._timeline.start(stamps, arrivals), self._timeline.review())
        notices = (*layout.notices, *rate_notices, *stamp_notices(timing), *self._notices)
        info = SourceInfo(
            header.name,
            header.kind,
            sfreq,
            layout.channels,
            header.key,
            layout.microvolts_per_value,
            notices,
        )
        self._trigger_rows = layout.triggers
        super().__init__(info, layout.unit_ratios)
        self._invalid = InvalidWatcher(timing.period, values.T)
        self._recent: deque[tuple[bool, Marker]] = deque(maxlen=32)
        self._silence = max(_SILENCE, 3 * timing.burst)
        self._heard, self._silent = self.now(), False

    @classmethod
    def over(cls, link: Link) -> Self:
        """Connect over `link`, and close it again if that fails."""
        try:
            return cls(link)
        except BaseException:
            link.close()
            raise

    def now(self) -> float:
        return self._link.now()

    def close(self) -> None:
        self._link.close()

    def set_scale(
        self, microvolts_per_value: float, channels: Sequence[Channel] | None = None
    ) -> None:
        super().set_scale(microvolts_per_value, channels)
        self._triggers = [
            (row, TriggerWatcher(channel.name))
            for row, channel in enumerate(self.info.channels)
            if channel.type == "other"
            and channel.enabled
            and (row in self._trigger_rows or is_trigger_name(channel.name))
        ]

    def take_notices(self) -> list[Notice]:
        self._check_rate()
        self._check_dead_channels()
        return [*super().take_notices(), *self._link.take_notices()]

    def read(self, timeout: float) -> Chunk:
        if self._probed:
            probed, self._probed = self._probed, None
            return self._chunk(*probed)
        link, timeline = self._link, self._timeline
        # Whatever does not need the new samples comes before the wait, and so does not delay them.
        gaps = timeline.review()
        timeline.correction = link.correction()
        values, stamps = link.pull(timeout)
        now = link.now()
        if not len(stamps):
            return self._nothing(now, gaps)
        resumed, self._silent = self._silent, False
        if resumed:
            values, stamps, now = self._with_backlog(values, stamps)
        self._heard = now
        times, breaks = timeline.place(stamps, now, resumed)
        return self._chunk(values, times, gaps + breaks)

    def _chunk(self, values: Array, times: Array, markers: list[Marker]) -> Chunk:
        data = self._microvolts(values.T)
        markers += self._invalid(data, times, self.info.channels)
        for row, watcher in self._triggers:
            if codes := watcher(values[:, row], times):
                markers += self._unrepeated(codes, from_channel=True)
        return Chunk(data, times, self._with_sent_markers(markers))

    def _nothing(self, now: float, gaps: list[Marker]) -> Chunk:
        if not self._silent and now - self._heard > self._silence:
            self._silent = True
            gaps += self._timeline.loss.interrupt()
        data = np.empty((len(self.info.channels), 0), np.float32)
        return Chunk(data, np.empty(0), self._with_sent_markers(gaps))

    def _with_sent_markers(self, markers: list[Marker]) -> tuple[Marker, ...]:
        if sent := self._link.markers(self._timeline.correction + self._timeline.shift):
            markers += self._unrepeated(sent, from_channel=False)
        return tuple(markers)

    def _with_backlog(self, values: Array, stamps: Array) -> tuple[Array, Array, float]:
        """Wait for the newest sample, whose age tells a stalled network from a stopped clock."""
        pulls, arrival = [(values.copy(), stamps)], self.now()
        until = arrival + _BACKLOG
        while (left := until - self.now()) > 0:
            values, stamps = self._link.pull(left)
            pulls.append((values.copy(), stamps))
            arrival = self.now() if len(stamps) else arrival
        self._timeline.correction = self._link.correction()
        values, stamps = (np.concatenate(part) for part in zip(*pulls, strict=True))
        return values, stamps, arrival

    def _unrepeated(self, markers: list[Marker], from_channel: bool) -> list[Marker]:
        """Some amplifiers send each code twice: in a channel, and in their marker stream."""
        fresh = [
            marker
            for marker in markers
            if not any(
                origin != from_channel
                and abs(other.time - marker.time) < 2 / self.info.sfreq
                and label_key(other.label) == label_key(marker.label)
                for origin, other in self._recent
            )
        ]
        self._recent.extend((from_channel, marker) for marker in fresh)
        return fresh

    def _tell_once(self, notice: Notice) -> None:
        if notice.message not in self._told:
            self._told.add(notice.message)
            self._notices.append(notice)

    def _check_rate(self) -> None:
        loss, sfreq = self._timeline.loss, self.info.sfreq
        if loss.seconds > _SETTLED and rates_differ(1 / loss.period, sfreq):
            message = f"The stream no longer runs at {sfreq:g} Hz. Connect again to measure it."
            self._tell_once(Notice("rate_changed", message))

    def _check_dead_channels(self) -> None:
        pairs = zip(self.info.channels, self._invalid.dead, strict=True)
        if dead := [channel.name for channel, dead in pairs if dead and channel.type != "other"]:
            message = f"Only NaN or infinite values come from {listing(dead)}. Switch them off."
            self._tell_once(Notice("invalid_channels", message))
