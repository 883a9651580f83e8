"""The time that a call may take."""

from __future__ import annotations

import time
from typing import NamedTuple

from .. import checks


class TimeLimit(NamedTuple):
    started: float
    seconds: float

    @staticmethod
    def from_now(seconds: object) -> TimeLimit:
        return TimeLimit(time.monotonic(), checks.positive(seconds, "time_limit"))

    def at(self, share: float) -> float:
        """The time of `time.monotonic` by which this share of it is gone."""
        return self.started + share * self.seconds
