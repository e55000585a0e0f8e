"""Decides what to read next: the open panel, then the alarm words, then the rest.

The user's own requests need no place here: the master puts them ahead of any poll.
"""

import asyncio
import contextlib
import heapq
from dataclasses import dataclass, field

from ..controller.profile import Profile
from ..controller.reads import plan_reads
from ..errors import ColdbusError
from ..loop import now
from ..rtu.line import Priority
from .room import Room
from .site import Site

PANEL_PERIOD = 0.95
ALARM_PERIOD = 1.45
"""With one timeout and a panel's refresh in the way, a new alarm still shows within 2.5 s."""
REST_SHARE = 5
"""On a full line, one read in this many goes to the rest, so that temperatures keep coming."""
PROBE_ROUND = 27.0
"""Each dead controller is tried this often, at the least. Five timeouts in that time are under a tenth of it."""
PROBE_SPACING = PROBE_ROUND / 5
RETRY_SPACING = 1.2


@dataclass(order=True, slots=True)
class _Job:
    due: float
    period: float = field(compare=False)
    room: Room = field(compare=False)
    profile: Profile | None = field(compare=False)
    span: range | None = field(compare=False)
    """None to identify the device again."""


class Poller:
    def __init__(self, site: Site, *, follower: bool = False) -> None:
        """A follower shares the line with a recorder, hears its replies, and asks only for what they lack."""
        self._site, self._follower = site, follower
        self._alarms: list[_Job] = []
        self._rest: list[_Job] = []
        self._planned: dict[Room, Profile | None] = {}
        self._unsure: dict[Room, None] = {}
        self._panel: Room | None = None
        self._panel_due = self._probe_due = self._retry_due = 0.0
        self._turn = 0

    def focus(self, room: Room | None) -> None:
        """Names the room whose panel is open."""
        self._panel, self._panel_due = room, 0.0

    async def run(self) -> None:
        if self._site.line.settings.listen:
            return
        for room in self._site.rooms.values():
            self._notice(room)
        self._site.listeners.append(self._notice)
        try:
            while True:
                # The site has booked a failure against its room already.
                with contextlib.suppress(ColdbusError):
                    if not self._site.line.problem and await self._step():
                        continue
                await asyncio.sleep(0.05 if self._site.line.problem else self._idle_time())
        finally:
            self._site.listeners.remove(self._notice)

    def _idle_time(self) -> float:
        dues = [heap[0].due - now() for heap in (self._alarms, self._rest) if heap]
        return max(0.001, min([0.05, *dues]))

    def _notice(self, room: Room) -> None:
        if room.identified_at is None:
            self._unsure[room] = None
            return
        self._unsure.pop(room, None)
        if room not in self._planned or self._planned[room] is not room.profile:
            self._plan(room)

    def _plan(self, room: Room) -> None:
        self._planned[room] = profile = room.profile
        rooms = len(self._site.rooms)

        def add(heap: list[_Job], span: range | None, period: float, delay: float) -> None:
            if self._follower:
                period = 3 * period if heap is self._alarms else max(3 * period, 18)
            heapq.heappush(heap, _Job(now() + delay, period, room, profile, span))

        add(self._rest, None, max(5, 2 * rooms) if profile else 5, 0)
        if not profile:
            return
        alarms = {bit.register for bit in profile.alarms}
        quick = {bit.register for bit in profile.bits if bit.role == "compressor"}
        quick |= {register.number for register in profile.headline[:1] if register}
        shown = {register.number for register in profile.live}
        for span in plan_reads(profile, profile.with_context(profile.live)):
            if not alarms.isdisjoint(span):
                add(self._alarms, span, ALARM_PERIOD, 0)
            elif not quick.isdisjoint(span):
                add(self._rest, span, 1, 0)
            else:
                add(
                    self._rest,
                    span,
                    max(2, rooms / 5) if not shown.isdisjoint(span) else max(5, rooms),
                    0.001,
                )
        # Parameters, so that a change at the keypad is noticed. Spread out, since they are many.
        period = max(10, 6 * rooms)
        for span in plan_reads(profile, (r.number for r in profile.of_kind("parameter", "setting"))):
            add(self._rest, span, period, period / 2 * len(self._planned) / rooms)

    async def _step(self) -> bool:
        """Does the most pressing thing. False if nothing is due."""
        panel = self._panel
        if panel and panel.profile and panel.identified_at is not None:
            if now() >= self._panel_due:
                self._panel_due = now() + PANEL_PERIOD
                await self._site.fetch(panel, panel_registers(panel.profile), Priority.POLL)
                return True
            # A likely timeout goes right after the panel's refresh, not into the next one.
            slack = self._panel_due - now() > self._site.line.settings.timeout + 0.05
        else:
            slack = True
        if self._unsure and (room := self._next_unsure(slack)):
            await self._identify(room)
            return True
        self._turn += 1
        heaps = (self._alarms, self._rest) if self._turn % REST_SHARE else (self._rest, self._alarms)
        for heap in heaps:
            if job := self._next_job(heap):
                if job.span is None:
                    await self._site.line.identify(job.room.address, Priority.POLL)
                else:
                    await self._site.fetch(job.room, job.span, Priority.POLL)
                return True
        return False

    def _next_unsure(self, slack: bool) -> Room | None:
        """A room that must say what it is before it is read. The likelier a timeout, the rarer the try."""
        rooms = self._site.rooms
        self._unsure = {room: None for room in self._unsure if rooms.get(room.address) is room}
        waiting = [r for r in self._unsure if not self._follower or now() - r.tried_at > PROBE_ROUND + 3]
        if untried := [room for room in waiting if not room.misses]:
            return untried[0]
        alone = len(self._unsure) == len(rooms)
        if now() >= self._retry_due and (missed := [room for room in waiting if not room.offline]):
            return min(missed, key=lambda room: (room.misses, room.tried_at))
        overdue = now() - self._probe_due
        if (alone or overdue > (0 if slack else 1)) and (dead := [room for room in waiting if room.offline]):
            spacing = max(RETRY_SPACING, min(PROBE_SPACING, PROBE_ROUND / len(dead)))
            self._probe_due = (self._probe_due if 0 < overdue < 1.5 else now()) + spacing
            return min(dead, key=lambda room: room.tried_at)
        return None

    async def _identify(self, room: Room) -> None:
        try:
            await self._site.line.identify(room.address, Priority.POLL)
        except ColdbusError:
            if len(self._unsure) < len(self._site.rooms):
                self._retry_due = now() + RETRY_SPACING
            raise

    def _next_job(self, heap: list[_Job]) -> _Job | None:
        while heap and heap[0].due <= now():
            job = heapq.heappop(heap)
            room = job.room
            if self._site.rooms.get(room.address) is not room or room.profile is not job.profile:
                continue
            if room.identified_at is None:
                wait = min(job.period, 1.0)
            elif job.span is None:
                wait = room.identified_at + job.period - now()
            elif room.unsupported.issuperset(job.span):
                wait = job.period
            else:
                age = room.age(job.span)
                wait = 0 if age is None else job.period - age
            # What the panel, the user or a recorder has just read need not be read again.
            is_due = wait < 0.1 * job.period and room.identified_at is not None
            job.due = now() + (job.period if is_due else wait)
            heapq.heappush(heap, job)
            if is_due:
                return job
        return None


def panel_registers(profile: Profile) -> set[int]:
    limits = filter(None, map(profile.with_role, ("alarm_low", "alarm_high")))
    return profile.with_context([*profile.live, *profile.of_kind("record", "info"), *limits])
