"""Controllers and snapshots side by side, with the odd values marked."""

from collections.abc import Sequence

from ...controller.compare import compare, meaning
from ...controller.snapshot import Snapshot
from ...errors import ControllerError
from ...site.room import Room
from ...text import counted
from ..ink import NOTICE, PLAIN, STRONG, Span, wrap
from ..page import Key, Page, TablePage
from ..widgets import Column, Row

_LEAST_MEANING = 22


class ComparePage(TablePage):
    heading = "Compare"

    def __init__(self, sides: dict[str, Snapshot], rooms: Sequence[Room], note: str = "") -> None:
        super().__init__()
        self._sides, self._rooms, self._remark = sides, rooms, note
        self._rows = compare(list(sides.values())) if sides else []
        self._reading, self._all, self._first = "", False, 0
        self._fitting = 0

    @classmethod
    def of_model(cls, page: Page, room: Room) -> "ComparePage":
        profile = room.known_profile()
        others = [other for other in page.site.rooms.values() if other.profile is profile and other is not room]
        note = (
            "" if others else f"This is the only {profile.title} here. Press Esc, then r, to compare with a snapshot."
        )
        return cls({}, [room, *others], note)

    async def opened(self) -> None:
        profile = next((side.profile for side in self._sides.values()), None) or self._rooms[0].known_profile()
        silent = []
        for room in self._rooms:
            label = self.site.label(room.address)
            self._reading = f"Reading {label}..."
            self.update()
            try:
                snapshot = await self.site.snapshot(room.address)
                room.require(profile)
            except ControllerError:
                silent.append(label)
                continue
            self._sides[label] = snapshot
            self._rows = compare(list(self._sides.values()))
        self._reading = ""
        if silent:
            self._remark = f"Left out, with no answer: {', '.join(silent)}."

    def draw(self) -> None:
        rows = [row for row in self._rows if row.differs or self._all or (len(self._sides) == 1 and not self._reading)]
        names = list(self._sides)
        widths = [
            max([min(len(name), 14), *(len(row.texts[n] or "") + 2 for row in rows)]) for n, name in enumerate(names)
        ]
        code = max([4, *(len(row.register.name) for row in rows)])
        shown: list[int] = []
        used = code + _LEAST_MEANING
        for index in range(self._first, len(names)):
            used += widths[index] + 2
            if shown and used > self.width:
                break
            shown.append(index)
        self._fitting = len(shown)
        table = []
        for row in rows:
            cells: list[Span] = [
                (f"{row.texts[n]} *", NOTICE) if row.odd[n] else (f"{row.texts[n] or '-'}  ", PLAIN) for n in shown
            ]
            table.append(Row([(row.register.name, STRONG), *cells, meaning(row.register)], row.register))
        columns = [Column("Code", code), *(Column(names[n], widths[n], right=True) for n in shown), Column("Meaning")]
        same = "No difference. Space shows every value." if len(names) > 1 and not rows and not self._reading else ""
        self.table.show_rows(columns, table, wrap(same, self.width))

    def hint(self) -> tuple[str, str]:
        if self._reading or len(self._sides) < 2:
            return self._reading or self._remark, PLAIN
        text = f"{counted(sum(row.differs for row in self._rows), 'difference')}; * marks the odd ones out."
        if self._fitting < len(self._sides):
            text += f" Columns {self._first + 1}-{self._first + self._fitting} of {len(self._sides)}."
        return f"{text} {self._remark}", PLAIN

    def keys(self) -> list[Key]:
        keys = [
            Key(
                "space",
                "differences only" if self._all else "every value",
                lambda: setattr(self, "_all", not self._all),
            )
        ]
        if self._first:
            keys.append(Key("left", "earlier columns", lambda: setattr(self, "_first", self._first - 1)))
        if self._first + self._fitting < len(self._sides):
            keys.append(Key("right", "more columns", lambda: setattr(self, "_first", self._first + 1)))
        return keys
