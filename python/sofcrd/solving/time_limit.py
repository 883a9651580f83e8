"""The time that a call may take."""

from __future__ import annotations

import time
from typing import NamedTuple

from .. import checks

# For a quick estimate of what a search had found when it was stopped.
SECONDS_AFTER_INTERRUPT = 0.25


class TimeLimit(NamedTuple):
    started: float
    seconds: float

    @staticmethod
    def from_now(seconds: object) -> TimeLimit:
        return TimeLimit(time.monotonic(), checks.positive(seconds, "time_limit"))

    @staticmethod
    def if_given(seconds: object) -> TimeLimit | None:
        return None if seconds is None else TimeLimit.from_now(seconds)

    def part(self, share: float) -> TimeLimit:
        """From now, this share of the time that is left."""
        now = time.monotonic()
        return TimeLimit(now, share * max(self.at(1) - now, 0.0))

    def at(self, share: float) -> float:
        """The time of `time.monotonic` by which this share of it is gone."""
        return self.started + share * self.seconds
