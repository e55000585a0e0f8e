"""What may be said of a room now. The recorder and the exporters read rooms only through here."""

from decimal import Decimal

from ..controller.profile import Bit, Register
from ..controller.readings import Reading
from ..loop import now
from ..site.room import Room
from ..site.site import Site

FRESH = 30.0
"""Seconds for which a live word counts, on a line of up to 30 rooms at 9600 baud or more."""
SLOW_MASTER = 330.0
"""Another master may come round only every five minutes. A state that it read twice is taken to have lasted."""


class Present:
    def __init__(self, site: Site, room: Room) -> None:
        settings = site.line.settings
        self.room, self._now = room, now()
        self.fresh = max(FRESH, len(site.rooms)) * max(1.0, 9600 / settings.baud)
        self.patience = max(self.fresh, SLOW_MASTER) if settings.listen else self.fresh
        # A listener cannot ask a device what it is, and goes by the site file.
        trusted = not room.offline and (settings.listen or room.identified_at is not None)
        self.profile = room.profile if trusted else None

    @property
    def online(self) -> bool:
        heard_at = self.room.heard_at
        return not self.room.offline and heard_at is not None and self._now - heard_at <= self.patience

    def age(self, number: int) -> float:
        known = self.profile and number in self.room.words
        return self._now - self.room.read_at[number] if known else float("inf")

    def reading(self, register: Register | None) -> Reading | None:
        """None unless it has a value: no fault, no absent probe, no stale word, no doubt about its meaning."""
        room = self.room
        if not self.profile or not register:
            return None
        if register.kind == "probe" and self.age(register.number) > self.fresh:
            return None
        if any(number not in room.words and number not in room.unsupported for number in register.context):
            return None
        reading = room.reading(register)
        return None if reading.value is None else reading

    def value(self, register: Register | None) -> Decimal | None:
        reading = self.reading(register)
        return reading.value if reading else None

    def number(self, role: str) -> float | None:
        value = self.value(self.profile.with_role(role)) if self.profile else None
        return None if value is None else float(value)

    def probes(self) -> list[Reading]:
        return list(filter(None, map(self.reading, self.profile.of_kind("probe")))) if self.profile else []

    def bit(self, bit: Bit) -> bool | None:
        if self.age(bit.register) > self.patience:
            return None
        return bool(self.room.words[bit.register] >> bit.bit & 1)

    def states(self, *, alarms: bool) -> list[tuple[Bit, bool]]:
        """Of the alarms, or of the outputs and inputs, those that are known."""
        bits = [bit for bit in self.profile.bits if bool(bit.severity) == alarms] if self.profile else []
        return [(bit, on) for bit in bits if (on := self.bit(bit)) is not None]
