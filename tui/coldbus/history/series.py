"""A room's samples, boiled down for a chart."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from .rows import Probe, Setup

Span = tuple[float, float]
Point = tuple[int, float, Setup]
"""Time, the headline's value, and its meaning."""


class Bucket(NamedTuple):
    min: float
    mean: float
    max: float
    setpoint: float | None
    low: float | None
    high: float | None
    """Set point and alarm limits are the last in the bucket."""


@dataclass
class Series:
    start: float
    end: float
    headline: Probe | None = None
    """Its `role` says whether this is a room's temperature. None if nothing was recorded."""
    buckets: list[Bucket | None] = field(default_factory=list)
    """None for a gap."""
    gaps: list[Span] = field(default_factory=list)
    """Also those that are shorter than a bucket."""
    defrosts: list[Span] = field(default_factory=list)
    doors: list[Span] = field(default_factory=list)

    @property
    def unit(self) -> str:
        return self.headline.unit if self.headline else ""

    def show(self, value: float) -> str:
        """With as many decimals as the controller gives, and no unit."""
        return f"{Decimal(str(value)).quantize(Decimal(self.headline.scale if self.headline else '0.1')) + 0:f}"


def boil_down(series: Series, points: Iterable[Point], count: int) -> None:
    """Fills in buckets and gaps. The points are in order of time, and may begin before the series does."""
    start, end = series.start, series.end
    width = (end - start) / count
    buckets: list[Bucket | None] = [None] * count
    values: list[float] = []
    index, last_time, last_value = -1, float("-inf"), 0.0
    last: Setup | None = None
    reach = 0.0

    def finish(next_time: float) -> None:
        """Closes the bucket. Where buckets are narrower than the interval, a sample stands until the next."""
        if last is None:
            return
        limits = last.setpoint, last.low, last.high
        if values and index >= 0:
            buckets[index] = Bucket(min(values), sum(values) / len(values), max(values), *limits)
        until = next_time if next_time - last_time <= reach else last_time + last.interval
        for empty in range(max(0, index + 1), min(count, round((until - start) / width))):
            buckets[empty] = Bucket(last_value, last_value, last_value, *limits)

    def note_gap(until: float) -> None:
        since = max(start, last_time + last.interval) if last else start
        if until > since:
            series.gaps.append((since, until))

    for time, value, setup in points:
        if (bucket := int((time - start) // width)) != index:
            finish(time)
            index, values = bucket, []
        if time - last_time > reach and (last or time - start > setup.interval):
            note_gap(time)
        if setup is not last:
            last, reach = setup, setup.reach
        values.append(value)
        last_time, last_value = time, value
    finish(end)
    # The newest minute may still be in the recorder's memory.
    if end - last_time > reach + 60:
        note_gap(end)
    series.buckets = buckets
