"""The top of every screen: where you are, and whatever is wrong anywhere on the line."""

from ..controller.profile import SEVERITIES
from ..rtu.errors import OtherMaster
from ..site.remote import RemoteLine
from ..text import counted, printable
from .ink import ACCENT, ALARM_BAR, FAINT, NOTICE, NOTICE_BAR, PLAIN, STRONG, Line, fit, length, line, wrap
from .session import Session
from .summary import alarm_age, alarms_are_fresh


def header(session: Session | None, site_name: str, heading: str, width: int) -> list[Line]:
    settings = _settings(session, width)
    place = line(" ", ("coldbus", ACCENT), (f"  {site_name}" if site_name else "", STRONG), "  ")
    title = (*place, (fit(heading, width - length(place) - length(settings) - 1), PLAIN), *settings)
    if not session:
        return [title, line(" ", ("No line is open.", FAINT)), ()]
    lines = [title, _state(session, width)]
    problem = session.site.line.problem
    if isinstance(problem, OtherMaster):
        lines += wrap("Another master is polling, so coldbus sends nothing. Press L to listen.", width, NOTICE)
    elif problem:
        lines += wrap(str(problem), width, NOTICE)
    if session.recorder.problem:
        lines += wrap(session.recorder.problem, width, NOTICE)
    return lines


def _settings(session: Session | None, width: int) -> Line:
    if not session:
        return ()
    settings = session.site.line.settings
    mode = " LISTENING" if settings.listen else " READ-ONLY" if settings.read_only else ""
    way = "via recorder" if isinstance(session.site.line, RemoteLine) else settings.framing
    port = f"{printable(settings.port)[-40:]} " if width >= 120 and not session.simulated else ""
    return line((f" {port}{way}", FAINT), (" SIMULATED" if session.simulated else "", STRONG), (mode, NOTICE))


def _state(session: Session, width: int) -> Line:
    site = session.site
    rooms = list(site.rooms.values())
    unsure = [room for room in rooms if not room.offline and not alarms_are_fresh(room)]
    groups = {
        "OFFLINE": [room.address for room in rooms if room.offline],
        "STAND-BY": [room.address for room in rooms if not room.offline and room.is_on("standby")],
        "OLD": [room.address for room in unsure if alarm_age(room) is not None],
        "VALVE HELD": list(session.holds),
        "UNFINISHED": list(session.unfinished),
    }
    chips: Line = ()
    for word, addresses in groups.items():
        if addresses:
            which = ",".join(map(str, addresses)) if len(addresses) < 3 else f"{len(addresses)} rooms"
            chips += line(" ", (f" {word} {which} ", NOTICE_BAR))
    alarms = [(room, alarm) for room in rooms for alarm in room.alarms]
    if alarms:
        room, alarm = min(alarms, key=lambda pair: SEVERITIES.index(pair[1].severity))
        more = f" (+{len(alarms) - 1})" if len(alarms) > 1 else ""
        text = f" ALARM {alarm.code} {alarm.text}: {site.label(room.address)}"
        room_left = max(12, width - length(chips) - len(more) - 2)
        return line(" ", (f"{fit(text, room_left).rstrip()}{more} ", ALARM_BAR), *chips)
    if chips:
        return chips
    watched = len(rooms) - len(unsure)
    parts = [f"No alarms in {counted(watched, 'room')}"] * bool(watched) + [f"{len(unsure)} not read"] * bool(unsure)
    return line(" ", (", ".join(parts) or "No controllers yet", FAINT))
