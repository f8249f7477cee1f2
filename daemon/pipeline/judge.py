"""Measurements to readings with verdicts. It needs no position, so it never waits for the GPS."""

from daemon.pipeline.meter import Frame
from detectors.channel import Channel
from detectors.readings import Measurement, Reading
from detectors.verdict import ChannelJudge


class Judge:
    def __init__(self) -> None:
        self._judges: dict[Channel, ChannelJudge] = {}

    def judge(self, frame: Frame) -> list[Reading]:
        return [self.judge_one(channel, measurement, frame.time_s) for channel, measurement in frame.measured]

    def judge_one(self, channel: Channel, measurement: Measurement, time_s: float) -> Reading:
        if (judge := self._judges.get(channel)) is None:
            judge = self._judges[channel] = ChannelJudge(channel=channel)
        return judge.judge(measurement, time_s)
