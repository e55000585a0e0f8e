"""A room's chart and statistics."""

import asyncio
import time
from functools import partial

from ...history.reader import History, Statistics
from ...history.series import Series
from ...site.room import Room
from ...text import duration
from .. import pages
from ..chart import AXIS, chart, latest_levels
from ..ink import FAINT, NOTICE, STRONG, Line, flow, line, wrap
from ..page import DocumentPage, Key
from .panel import neighbour

_PERIODS = {"hour": 3600, "day": 86400, "week": 7 * 86400, "month": 30 * 86400}
RELOAD_EVERY = 30.0


class HistoryPage(DocumentPage):
    def __init__(self, room: Room) -> None:
        super().__init__()
        self._room, self._period = room, "day"
        self._loaded: tuple[Series, Statistics, bool] | None = None
        self._drawn: tuple[object, list[Line]] = None, []
        self._loaded_for: object = None

    def opened(self) -> None:
        self.set_interval(RELOAD_EVERY, lambda: setattr(self, "_loaded_for", None))

    async def _load(self, wanted: object) -> None:
        history, address, columns = History(self.site.file.folder), self._room.address, self.width - AXIS - 1
        length = _PERIODS[self._period]
        await self.session.recorder.flush()
        end = time.time()

        def ask() -> tuple[Series, Statistics, bool]:
            series = history.series(address, end - length, end, columns)
            return series, history.statistics(address, end - length, end), history.is_simulated()

        loaded = await asyncio.to_thread(ask)
        if wanted == self._loaded_for:
            self._loaded = loaded

    def draw(self) -> None:
        self.heading = f"{self.site.label(self._room.address)}: the last {self._period}"
        if self._loaded_for != (wanted := (self._room, self._period, self.width)):
            self._loaded_for = wanted
            self.call_later(self.perform, partial(self._load, wanted))
        if self._drawn[0] != (key := (self._loaded and id(self._loaded[0]), self.document.size)):
            self._drawn = key, self._lines()
        self.document.show(self._drawn[1])

    def _lines(self) -> list[Line]:
        if not self._loaded:
            return []
        series, statistics, simulated = self._loaded
        known = [bucket for bucket in series.buckets if bucket]
        if not known:
            advice = "History is kept while the dashboard is open, and all the time by `coldbus record` on a gateway."
            return [(), *wrap(f"Nothing is recorded for this time. {advice}", self.width)]

        def show(value: float) -> str:
            return f"{series.show(value)} {series.unit}"

        what = series.headline.role.capitalize() if series.headline else ""
        extremes = f"{series.show(min(b.min for b in known))} to {show(max(b.max for b in known))}"
        legend = [line(f"{what} ", (extremes, STRONG))]
        setpoint, low, high = latest_levels(series)
        if setpoint is not None:
            legend.append(line(("···", FAINT), f" set {show(setpoint)}"))
        if low is not None and high is not None:
            legend.append(line(("───", FAINT), f" alarm {series.show(low)} and {show(high)}"))
        top, figures = flow(legend, self.width), flow(_figures(statistics, simulated), self.width)
        height = min(28, self.document.size.height - len(top) - len(figures))
        return [*top, *chart(series, height, self.dashboard.console_mode), *figures]

    def keys(self) -> list[Key]:
        periods = [Key(str(n), name, partial(self._show, name, 0)) for n, name in enumerate(_PERIODS, 1)]
        left, right = (partial(self._show, self._period, by) for by in (-1, 1))
        alarms = Key("a", "alarms", lambda: self.open(pages.JournalPage()))
        return [*periods, Key("left", "", left), Key("right", "next room", right), alarms]

    def _show(self, period: str, by: int) -> None:
        """The old chart goes at once, so that it never stands under another room's name."""
        self._room, self._period = neighbour(self.session, self._room, by), period
        self._loaded = self._loaded_for = None


def _figures(statistics: Statistics, simulated: bool) -> list[Line]:
    figures: list[Line] = []
    if statistics.duty is not None:
        figures.append(
            line("Compressor ", (f"{statistics.duty:.0%} on, {statistics.starts_per_hour:.1f} starts/h", STRONG))
        )
    if figures or statistics.defrosts or statistics.door_openings:
        each = f", {duration(statistics.defrost_seconds)} each" if statistics.defrost_seconds else ""
        figures.append(line("Defrosts ", (f"{statistics.defrosts}{each}", STRONG)))
        figures.append(line("Door open ", (duration(statistics.door_seconds), STRONG)))
    return figures + [line(("This history is simulated.", NOTICE))] * simulated
