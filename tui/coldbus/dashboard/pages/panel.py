"""All that one controller is doing now."""

from functools import partial

from ...controller.profile import Bit, Profile, Register
from ...controller.readings import FAULT, OK
from ...site.room import Room
from .. import summary
from ..ink import ACCENT, ALARM, ALARM_BAR, FAINT, NOTICE, NOTICE_BAR, PLAIN, STRONG, Line, fit, grid, line, wrap
from ..page import DocumentPage, Key
from ..session import Session
from ..trends import ARROWS
from .rooms import line_keys, room_keys

_VALUE_COLUMN, _BIT_COLUMN, _ALARM_COLUMN = 39, 26, 39
_LIMITS = {"alarm_low": "Alarm below", "alarm_high": "Alarm above"}


class PanelPage(DocumentPage):
    def __init__(self, room: Room) -> None:
        super().__init__()
        self._room = room

    def draw(self) -> None:
        self.session.poller.focus(self._room)
        self.heading = f"{self.site.label(self._room.address)}: {self._room.model}"
        self.document.show(panel_lines(self.session, self._room, self.width))

    def keys(self) -> list[Key]:
        turns = [Key("left", "", partial(self._turn, -1)), Key("right", "next", partial(self._turn, 1))]
        return [*room_keys(self, self._room), *line_keys(self, self._room), *turns]

    def _turn(self, by: int) -> None:
        self._room = neighbour(self.session, self._room, by)
        self.document.top = 0


def neighbour(session: Session, room: Room, by: int) -> Room:
    rooms = list(session.site.rooms.values())
    return rooms[(rooms.index(room) + by) % len(rooms)]


def panel_lines(session: Session, room: Room, width: int) -> list[Line]:
    lines = _notices(session, room, width)
    if not (profile := room.profile):
        return lines + _raw_registers(room, width)
    values = [_value(session, room, register) for register in _values_shown(profile)]
    lines += [line(" ", ("Values", ACCENT)), *grid(values, width, _VALUE_COLUMN)]
    lines += _last_alarm(room, profile, width)
    for group in dict.fromkeys(bit.group for bit in profile.bits if not bit.severity):
        bits = [bit for bit in profile.bits if bit.group == group and not bit.severity]
        lines += _bits(room, group, bits, width, _BIT_COLUMN)
    count = f": {len(room.alarms) or 'none'} on" if summary.alarms_are_fresh(room) else ""
    return lines + _bits(room, f"Alarms{count}", [bit for bit in profile.bits if bit.severity], width, _ALARM_COLUMN)


def _notices(session: Session, room: Room, width: int) -> list[Line]:
    lines: list[Line] = []

    def notice(title: str, style: str, text: str) -> None:
        first, *rest = wrap(f"{'x' * (len(title) + 2)} {text}", width)
        lines.extend([line(" ", (f" {title} ", style), first[1][0][len(title) + 2 :]), *rest])

    if room.offline:
        notice(summary.offline_for(room), NOTICE_BAR, str(room.offline))
    for alarm in room.alarms:
        age = summary.age_of(room, [alarm.register])
        notice(f"{alarm.code} {alarm.text}" + (age and f" ({age})"), ALARM_BAR, alarm.check)
    if room.is_on("standby"):
        notice("STAND-BY", NOTICE_BAR, "The room is not being cooled. Press c to switch it on.")
    if held := session.holds.get(room.address):
        notice(f"HELD at {held[0]}", NOTICE_BAR, "coldbus keeps the valve there. Press c to let go.")
    if session.is_forced(room):
        notice("FORCED", NOTICE_BAR, "The valve stands where coldbus forced it, and does not follow the superheat.")
    if room.address in session.unfinished:
        notice("UNFINISHED", NOTICE_BAR, "The last change stopped half-way. Press c to finish it, or u to undo.")
    return lines


def _values_shown(profile: Profile) -> list[Register]:
    """What is regulated, its set point and limits, then the other probes."""
    first = [*profile.headline, *map(profile.with_role, _LIMITS)]
    return list(dict.fromkeys([*filter(None, first), *profile.of_kind("probe", "info")]))


def _value(session: Session, room: Room, register: Register) -> Line:
    reading = room.reading(register)
    text, style = summary.value(room, register, STRONG if register in room.known_profile().headline else PLAIN)
    label = _LIMITS.get(register.role, reading.register.text)
    if reading.status in (OK, FAULT) and (age := summary.age_of(room, [register.number])):
        after = age, NOTICE
    else:
        trend = session.trends.of(room, register) if register.kind == "probe" else ""
        after = f"{ARROWS.get(trend, ' ')} {trend}", FAINT
    return line(fit(label, max(11, 28 - max(len(text), 10))), (fit(text, max(len(text), 10), True), style), " ", after)


def _last_alarm(room: Room, profile: Profile, width: int) -> list[Line]:
    record = {register.role: room.reading(register) for register in profile.of_kind("record")}
    values = {role.removeprefix("alarm_"): each.value for role, each in record.items() if each.value is not None}
    if not record or len(values) < len(record):
        return []
    if values.get("code") == 0:
        text = "none"
    else:
        text = ", ".join(f"{each.register.text}: {each.text}" for each in record.values())
        if values.keys() >= {"code", "peak", "year", "month", "day", "hour", "minute", "duration", "count"}:
            text = "{kind} on 20{year:02}-{month:02}-{day:02} {hour:02}:{minute:02}, peak {top}, {long}; {count} so far"
            kind = record["alarm_code"].text.partition(" ")[0]
            text = text.format(kind=kind, top=record["alarm_peak"].text, long=record["alarm_duration"].text, **values)
    age = summary.age_of(room, [each.register.number for each in record.values()])
    return [line(" ", ("Last alarm", ACCENT), " ", (age, NOTICE)), *wrap(text, width)]


def _bits(room: Room, title: str, bits: list[Bit], width: int, column: int) -> list[Line]:
    items = []
    for bit in bits:
        on, fresh = bit.is_on(room.words), room.is_fresh([bit.register])
        mark = " ? " if on is None else ("[{}]" if fresh else "({})").format("x" if on else " ")
        style = (ALARM if bit.severity else STRONG) if on and fresh else FAINT
        items.append(line((fit(f"{mark} {bit.code} {bit.text}" if bit.code else f"{mark} {bit.text}", column), style)))
    age = summary.age_of(room, {bit.register for bit in bits})
    return [line(" ", (title, ACCENT), " ", (age, NOTICE)), *grid(items, width, column)] if bits else []


def _raw_registers(room: Room, width: int) -> list[Line]:
    if room.identity:
        about = f"This device ({room.model}) has no profile, so coldbus guesses nothing and writes nothing."
    elif room.words:
        about = "The model is not known, so these are the raw words. Press m to name the model."
    else:
        about = "Nothing is known about this address yet."
    items = [
        line(f"{number:5} ", (f"{word:5} 0x{word:04X}", STRONG), " ", (summary.age_of(room, [number]), NOTICE))
        for number, word in sorted(room.words.items())
    ]
    return [*wrap(about, width), (), *grid(items, width, 32)]
