"""The alarms of every room, newest first, and on request the other events too."""

import asyncio
import time
from datetime import datetime

from ...errors import InputError
from ...history.reader import History
from ...history.rows import ALARM as ALARM_KIND
from ...history.rows import CLOCK, KINDS, MODEL, PARAMETER, WHOLE_SITE, Event
from ...text import duration, printable
from ..ink import ALARM, FAINT, NOTICE, PLAIN, Span, wrap
from ..page import Key, TablePage
from ..widgets import Column, Row

MOST_SHOWN = 300
RELOAD_EVERY = 5.0


class JournalPage(TablePage):
    def __init__(self) -> None:
        super().__init__()
        self._events: dict[int | None, Event] | None = None
        self._rows: list[Row] = []
        self._everything = self._simulated = False

    async def opened(self) -> None:
        self.set_interval(RELOAD_EVERY, lambda: self.perform(self._load) if self.is_active else None)
        await self._load()

    async def _load(self) -> None:
        history, kinds = History(self.site.file.folder), KINDS if self._everything else (ALARM_KIND,)
        await self.session.recorder.flush()
        # A clock that jumped back leaves events in the future. They belong in the list too.
        events = await asyncio.to_thread(history.events, 0, 2 * time.time(), None, kinds, MOST_SHOWN)
        self._simulated = await asyncio.to_thread(history.is_simulated)
        self._events, self._rows = {event.id: event for event in events}, [self._row(event) for event in events]

    def _row(self, event: Event) -> Row:
        is_alarm = event.kind == ALARM_KIND
        lasted = "" if event.kind in (PARAMETER, MODEL, CLOCK) else duration(event.duration)
        seen: Span = (printable(event.acknowledged_by), FAINT) if event.acknowledged_at else ("no" * is_alarm, NOTICE)
        cells: list[Span | str] = [
            f"{datetime.fromtimestamp(event.start):%d %b %H:%M}",
            "" if event.address == WHOLE_SITE else self.site.label(event.address),
            (_what(event), ALARM if is_alarm and event.active else PLAIN),
            f"{lasted}, on" if event.active else lasted if event.is_whole or not lasted else f">{lasted}",
            "" if event.peak is None else f"{event.peak:.1f} °C",
            seen,
        ]
        return Row(cells, event.id)

    def draw(self) -> None:
        self.heading = "All events" if self._everything else "Alarm journal"
        columns = [Column("Start", 12), Column("Room"), Column("What"), Column("Lasted", 11, right=True)]
        columns += [Column("Peak", 8, right=True), Column("Acknowledged" if self.width > 100 else "Ack.")]
        nothing = "Nothing is recorded yet. Alarms are kept while the dashboard or `coldbus record` runs."
        self.table.show_rows(columns, self._rows, wrap(nothing, self.width) if self._events == {} else [])

    def hint(self) -> tuple[str, str]:
        event = (self._events or {}).get(self.table.item)
        parts = ["This history is simulated."] * self._simulated
        if event and event.acknowledged_at:
            when = datetime.fromtimestamp(event.acknowledged_at)
            parts.append(f"Acknowledged by {printable(event.acknowledged_by)}, {when:%d %b %H:%M}.")
        elif event and not event.is_whole and not event.active:
            parts.append("> means at least: its start or end was not seen.")
        return " ".join(parts), PLAIN

    def keys(self) -> list[Key]:
        return [
            Key("k", "acknowledge", self._acknowledge),
            Key("space", "alarms only" if self._everything else "all events", self._turn),
        ]

    async def _turn(self) -> None:
        self._everything = not self._everything
        await self._load()

    async def _acknowledge(self) -> None:
        event = (self._events or {}).get(self.table.item)
        if not event or event.kind != ALARM_KIND:
            raise InputError("Put the cursor on an alarm first.")
        await asyncio.to_thread(History(self.site.file.folder).acknowledge, event)
        await self._load()
        self.say("Noted in the journal. Nothing was sent to the controller.")


def _what(event: Event) -> str:
    return printable(f"{event.code} {event.text or event.kind}".strip())
