"""A page lists channels one by one, but a swept range of hundreds as one band."""

from collections import defaultdict
from collections.abc import Iterable

from daemon.units import format_frequency
from daemon.web.wording import channel_name
from detectors.channel import Channel

_MOST_APART = 16


class Bands:
    def __init__(self, channels: Iterable[Channel]) -> None:
        alike: defaultdict[tuple[object, ...], set[float]] = defaultdict(set)
        for channel in channels:
            alike[self._kind(channel)].add(channel.frequency_hz)
        self._count = sum(1 if len(each) > _MOST_APART else len(each) for each in alike.values())
        self._ranges = {
            kind: (min(each), f"{len(each)} channels, {format_frequency(min(each))} to {format_frequency(max(each))}")
            for kind, each in alike.items()
            if len(each) > _MOST_APART
        }

    @staticmethod
    def _kind(channel: Channel) -> tuple[object, ...]:
        unknown = channel.limit_dbuv_m is None, channel.calibration_db is None
        return channel.signal, channel.rbw_hz, channel.detector, channel.limit_distance_m, channel.safety_band, unknown

    def __len__(self) -> int:
        return self._count

    def of(self, channel: Channel) -> tuple[float, str]:
        """The lowest frequency of the channel's band, to sort by, and the band's name."""
        return self._ranges.get(self._kind(channel)) or (channel.frequency_hz, channel_name(channel))
