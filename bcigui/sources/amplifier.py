"""A live amplifier: its samples in microvolts and on the local clock, with markers and gaps."""

from collections import deque
from collections.abc import Sequence
from typing import Self

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel
from bcigui.eeg.events import Marker
from bcigui.eeg.limits import check_limits
from bcigui.eeg.streaming import Chunk
from bcigui.eeg.timing import BURSTS, burst_notice, rates_differ
from bcigui.eeg.vendors.marker_streams import NumberedMarkers
from bcigui.eeg.vendors.triggers import TriggerDecoder, is_trigger
from bcigui.errors import Notice, listing
from bcigui.sources.header import Link, check_channels
from bcigui.sources.sample_markers import InvalidWatcher, LossWatcher, RepeatFilter
from bcigui.sources.source import Source, SourceInfo
from bcigui.sources.timing.probe import choose_rate, probe, stamp_notices
from bcigui.sources.timing.timestamps import TimestampMapper

_SILENCE = 1.5  # s without samples, after which their return is a gap
_BACKLOG = 0.1  # s allowed for whatever piled up during a silence to arrive
_TO_CONFIRM = 4  # measurements in a row, 3 s apart, that must show another rate or bursts


class Amplifier(Source):
    """Connecting listens for a second or more to infer unit, types and rate.

    The first `read` returns the samples of that time.
    """

    def __init__(self, link: Link) -> None:
        self._link, header = link, link.header
        found = probe(link)
        values, burst = found.values, max(found.burst, found.stamping.interval)
        sfreq, rate_notices = choose_rate(header, found)
        check_limits(header.name, len(header.channels), sfreq)
        checked, microvolts_per_value, unit_ratios = check_channels(
            header.channels, values.T, sfreq
        )
        self._told: set[str] = set()
        self._notices = deque()
        self._mapper = TimestampMapper(found, link.correction(timeout=2.0), self._tell_once)
        self._probed: tuple[Array, Array, list[Marker]] | None
        self._probed = (values, self._mapper.start(found, self.now()), self._mapper.review())
        notices = (*checked.notices, *rate_notices, *stamp_notices(header, found), *self._notices)
        self._warned_of_bursts = any(notice.code == BURSTS for notice in notices)
        self._n_off_rate = self._n_in_bursts = 0
        info = SourceInfo(
            header.name,
            header.kind,
            sfreq,
            checked.channels,
            header.key,
            microvolts_per_value,
            notices,
            header.stands_for,
        )
        self._first_values = values.T
        self._trigger_rows = checked.triggers
        self._decoders: dict[int, TriggerDecoder] = {}
        super().__init__(info, unit_ratios)
        self._invalid = InvalidWatcher(1 / found.rate, values.T)
        self._losses = LossWatcher(values.T, checked.counters, sfreq, burst)
        self._numbered = NumberedMarkers([channel.name for channel in checked.channels])
        self._unrepeated = RepeatFilter(sfreq)
        self._silence = max(_SILENCE, 3 * burst)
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
        self._decoders = {
            row: self._decoders.get(row) or self._trigger_decoder(row, channel.name)
            for row, channel in enumerate(self.info.channels)
            if channel.type == "other"
            and channel.enabled
            and (row in self._trigger_rows or is_trigger(channel.name))
        }

    def _trigger_decoder(self, row: int, name: str) -> TriggerDecoder:
        decoder = TriggerDecoder(self._first_values[row], self.info.sfreq, name)
        if not decoder.usable:
            message = (
                f"The trigger channel {name} holds no whole-number codes, so it gives no events."
            )
            self._tell_once(Notice("trigger_unusable", message))
        return decoder

    def take_notices(self) -> list[Notice]:
        self._check_dead_channels()
        return [*super().take_notices(), *self._link.take_notices()]

    def read(self, timeout: float) -> Chunk:
        if self._probed:
            probed, self._probed = self._probed, None
            return self._chunk(*probed)
        link, mapper = self._link, self._mapper
        gaps = mapper.review()  # before the wait, so that it does not delay the new samples
        if mapper.history.judge_if_due():
            self._check_timing()
        mapper.correction = link.correction()
        values, stamps = link.pull(timeout)
        now = link.now()
        if not len(stamps):
            return self._empty_chunk(now, gaps)
        resumed, self._silent = self._silent, False
        if resumed:
            values, stamps, now = self._with_backlog(values, stamps)
        self._heard = now
        times, breaks = mapper.place(stamps, now, resumed)
        return self._chunk(values, times, gaps + breaks)

    def _chunk(self, values: Array, times: Array, gaps: list[Marker]) -> Chunk:
        data = self._microvolts(values.T)
        markers = self._unrepeated(self._losses(values.T, times, gaps), origin="losses")
        markers += self._invalid(data, times, self.info.channels)
        for row, decoder in self._decoders.items():
            codes = [Marker(float(times[i]), label) for i, label in decoder.push(values[:, row])]
            markers += self._unrepeated(codes, origin=row)
        self._numbered.add_samples(values.T, times)
        return Chunk(data, times, self._with_sent_markers(markers))

    def _empty_chunk(self, now: float, gaps: list[Marker]) -> Chunk:
        if not self._silent and now - self._heard > self._silence:
            self._silent = True
            gaps += self._mapper.interrupt()
        data, times = np.empty((len(self.info.channels), 0), np.float32), np.empty(0)
        return Chunk(data, times, self._with_sent_markers(self._losses(data, times, gaps)))

    def _with_sent_markers(self, markers: list[Marker]) -> tuple[Marker, ...]:
        sent = self._link.markers(self._mapper.marker_offset)
        placed = self._numbered.place(sent, final=self._silent)
        return (*markers, *self._unrepeated(placed, origin="marker stream"))

    def _with_backlog(self, values: Array, stamps: Array) -> tuple[Array, Array, float]:
        """Add the samples that piled up during a silence.

        If the newest of them is fresh, only the network stalled. If not, the sender's clock did.
        """
        pulls, arrival = [(values, stamps)], self.now()
        until = arrival + _BACKLOG
        while (left := until - self.now()) > 0:
            values, stamps = self._link.pull(left)
            pulls.append((values, stamps))
            arrival = self.now() if len(stamps) else arrival
        self._mapper.correction = self._link.correction()
        values, stamps = (np.concatenate(part) for part in zip(*pulls, strict=True))
        return values, stamps, arrival

    def _tell_once(self, notice: Notice) -> None:
        if notice.message not in self._told:
            self._told.add(notice.message)
            self._notices.append(notice)

    def _check_timing(self) -> None:
        history, sfreq = self._mapper.history, self.info.sfreq
        self._n_off_rate = self._n_off_rate + 1 if rates_differ(history.rate, sfreq) else 0
        if self._n_off_rate == _TO_CONFIRM:
            message = f"The stream no longer runs at {sfreq:g} Hz. Connect again to measure it."
            self._tell_once(Notice("rate_changed", message))
        bursts = burst_notice(self.info.name, history.stamping)
        self._n_in_bursts = self._n_in_bursts + 1 if bursts else 0
        if bursts and self._n_in_bursts == _TO_CONFIRM and not self._warned_of_bursts:
            self._warned_of_bursts = True
            self._notices.append(bursts)

    def _check_dead_channels(self) -> None:
        pairs = zip(self.info.channels, self._invalid.dead, strict=True)
        if dead := [channel.name for channel, dead in pairs if dead and channel.type != "other"]:
            message = f"Only NaN or infinite values come from {listing(dead)}. Switch them off."
            self._tell_once(Notice("invalid_channels", message))
