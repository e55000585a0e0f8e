"""Live values in whole rounds, for output that goes line by line."""

import asyncio
import itertools
from collections.abc import AsyncGenerator

from ..controller.readings import UNKNOWN
from ..errors import ControllerError, PortError
from ..loop import now
from ..rtu.errors import OtherMaster
from ..rtu.line import Priority
from .poller import probe_spacing
from .room import Room
from .site import Site

CONTEXT_PERIOD = 10.0
"""How often the settings that say whether a probe is fitted are read again, and the device identified."""
Refresh = tuple[Room, list[int] | None]
"""A room and its fresh registers, or None if it is silent."""


def rounds(site: Site, interval: float, count: int | None) -> AsyncGenerator[Refresh, None]:
    return (_overheard if site.line.settings.listen else _polled)(site, interval, count)


async def _polled(site: Site, interval: float, count: int | None) -> AsyncGenerator[Refresh, None]:
    probed_at = now()
    for number in itertools.count(1):
        start, rooms = now(), list(site.rooms.values())
        dead = sorted((room for room in rooms if room.offline and room.misses), key=lambda room: room.tried_at)
        # Dead controllers get a tenth of the line, unless there are no others.
        spacing = probe_spacing(len(dead))
        probes = dead if len(dead) == len(rooms) else dead[: int((start - probed_at) / spacing)]
        probed_at = start if len(probes) == len(dead) else probed_at + len(probes) * spacing
        skipped = set(dead) - set(probes)
        for room in rooms:
            yield room, None if room in skipped else await _refresh(site, room)
        if number == count:
            return
        await asyncio.sleep(max(start + interval - now(), 0.5 if site.line.problem else 0))


async def _refresh(site: Site, room: Room) -> list[int] | None:
    priority = Priority.POLL if room.offline else Priority.USER
    try:
        period = max(CONTEXT_PERIOD, 2 * len(site.rooms)) if room.profile and room.words else 0
        if room.identified_at is None or now() - room.identified_at >= period:
            await site.line.identify(room.address, priority)
        if not (profile := room.profile):
            return []
        live = [register.number for register in profile.live]
        context = {n for n in profile.with_context(profile.live) if not room.is_fresh([n], CONTEXT_PERIOD)}
        # Where a setting decides a unit, an old copy of it could give a wrong value.
        context |= profile.with_context(register for register in profile.live if register.variants)
        await site.fetch(room, {*live, *context}, priority)
    except OtherMaster:
        raise
    except (ControllerError, PortError) as error:
        room.offline = error
        return None
    return live


async def _overheard(site: Site, interval: float, count: int | None) -> AsyncGenerator[Refresh, None]:
    """A round is whatever the other master has read since the last one. An empty round does not count."""
    since, done = now(), 0
    while done != count:
        await asyncio.sleep(max(interval, 0.1))
        previous, since = since, now()
        refreshes: list[Refresh] = []
        for room in site.rooms.values():
            heard = [number for number in room.words if room.read_at[number] > previous]
            if profile := room.profile:
                heard = [r.number for r in profile.live if r.number in heard and room.reading(r).status != UNKNOWN]
            if heard or (room.offline and room.tried_at > previous):
                refreshes.append((room, heard or None))
        for refresh in refreshes:
            yield refresh
        done += bool(refreshes)
