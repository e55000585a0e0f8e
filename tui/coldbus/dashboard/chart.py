"""A room's history in character cells: one column for each bucket, from its lowest value to its highest."""

from collections.abc import Iterable
from datetime import datetime
from itertools import groupby

from ..history.series import Bucket, Series
from .ink import ALARM, FAINT, NOTICE, PLAIN, Line, Span, fit, line

AXIS = 9
"""Columns to the left of the plot."""
_WIDEST_LIMITS = 40
"""Alarm limits that are further apart than this would flatten the curve. The legend still names them."""


def chart(series: Series, height: int, plain: bool) -> list[Line]:
    """`plain` draws whole cells, for a terminal without half blocks."""
    known = [bucket for bucket in series.buckets if bucket]
    levels = [level for b in known for level in (b.min, b.max, b.setpoint) if level is not None]
    limits = [limit for b in known for limit in (b.low, b.high) if limit is not None]
    if limits and max(limits) - min(limits) <= _WIDEST_LIMITS:
        levels += limits
    bottom, top = min(levels), max(max(levels), min(levels) + 1)
    rows = max(3, height - 4)

    def half_row(value: float) -> int:
        return round((top - value) / (top - bottom) * (2 * rows - 1))

    def cell(bucket: Bucket | None, row: int) -> Span:
        if bucket is None:
            return " ", PLAIN
        first, last = half_row(bucket.max), half_row(bucket.min)
        if halves := (first <= 2 * row <= last) + 2 * (first <= 2 * row + 1 <= last):
            beyond = (bucket.high is not None and bucket.max > bucket.high and row <= half_row(bucket.high) // 2) or (
                bucket.low is not None and bucket.min < bucket.low and row >= half_row(bucket.low) // 2
            )
            return "#" if plain else " ▀▄█"[halves], ALARM if beyond else "cyan"
        for level, mark in ((bucket.low, "─"), (bucket.high, "─"), (bucket.setpoint, "·")):
            if level is not None and half_row(level) // 2 == row:
                return mark, FAINT
        return " ", PLAIN

    named = (top, bottom, *latest_levels(series))
    labels = {
        half_row(level) // 2: series.show(level) for level in named if level is not None and bottom <= level <= top
    }
    lines = [_row(labels.get(row, ""), (cell(bucket, row) for bucket in series.buckets)) for row in range(rows)]
    strips = (("defrost", series.defrosts, "D", PLAIN), ("door", series.doors, "o", PLAIN))
    for label, spans, mark, style in (*strips, ("no data", series.gaps, "x", NOTICE)):
        columns = _columns(series, spans)
        lines.append(_row(label, ((mark if n in columns else " ", style) for n in range(len(series.buckets)))))
    return [*lines, _times(series)]


def latest_levels(series: Series) -> list[float | None]:
    """The last set point, low limit and high limit that were recorded."""
    history = [(bucket.setpoint, bucket.low, bucket.high) for bucket in reversed(series.buckets) if bucket]
    return [next((level for level in each if level is not None), None) for each in zip(*history, strict=True)]


def _row(label: str, cells: Iterable[Span]) -> Line:
    runs = [("".join(text for text, _ in run), style) for style, run in groupby(cells, key=lambda cell: cell[1])]
    return line((fit(label, AXIS - 1, right=True) + "│", FAINT), *runs)


def _columns(series: Series, spans: Iterable[tuple[float, float]]) -> set[int]:
    width = (series.end - series.start) / len(series.buckets)
    return {
        column
        for start, end in spans
        for column in range(int((start - series.start) / width), int((max(start, end - 1) - series.start) / width) + 1)
    }


def _times(series: Series) -> Line:
    count, length = len(series.buckets), series.end - series.start
    form = "%H:%M" if length <= 86400 else "%d %b %H:%M" if length <= 7 * 86400 else "%d %b"
    step, text = count // max(2, count // 16), ""
    for column in range(0, count - 15, step):
        text = text.ljust(column) + f"└{datetime.fromtimestamp(series.start + length * column / count):{form}}"
    return line((" " * AXIS + text.ljust(count - 4) + "now┘", FAINT))
