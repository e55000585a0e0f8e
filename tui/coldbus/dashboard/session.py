"""Everything that runs while the dashboard has one site open."""

import asyncio
import contextlib
import time
from collections import deque
from collections.abc import Callable, Coroutine
from typing import Any

from ..controller.profile import Bit
from ..errors import ColdbusError
from ..history.recorder import Recorder
from ..rtu.line import Event
from ..site.plans import Plan
from ..site.poller import Poller
from ..site.remote import RemoteLine
from ..site.room import Room
from ..site.site import Site
from ..site.writer import Result, Writer, keep_alive
from .trends import SAMPLE_EVERY, Trends

TRAFFIC_KEPT = 2000


class Session:
    def __init__(
        self, site: Site, simulated: bool, on_news: Callable[[str], None], on_crash: Callable[[Exception], None]
    ) -> None:
        """`on_news` is called when the screen should not wait for its next refresh, with a message or none."""
        self.site, self.simulated, self._on_news, self._on_crash = site, simulated, on_news, on_crash
        self.writer, self.trends = Writer(site), Trends()
        self._poller = Poller(site, follower=isinstance(site.line, RemoteLine))
        self._focused: Room | None = None
        self.recorder = Recorder(site)
        self.traffic: deque[tuple[float, Event]] = deque(maxlen=TRAFFIC_KEPT)
        self.holds: dict[int, tuple[str, asyncio.Task[None]]] = {}
        """The opening at which each valve is held, and the task that holds it."""
        self.unfinished: list[int] = []
        self._tasks: set[asyncio.Task[None]] = set()
        self._alarms: dict[int, list[Bit]] = {}
        site.line.listeners.append(lambda event: self.traffic.append((time.time(), event)))
        site.listeners.append(self._notice_alarms)
        self._look_for_unfinished()
        for work in (self._poller.run(), self._follow_trends(), self.recorder.run()):
            self.start(work)

    def start(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        """Runs `work` until it ends or the session does."""
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._ended)
        return task

    def _ended(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        error = None if task.cancelled() else task.exception()
        if isinstance(error, ColdbusError):
            self._on_news(str(error))
        elif isinstance(error, Exception):
            self._on_crash(error)

    async def close(self) -> None:
        """A change under way is finished first."""
        for address in list(self.holds):
            self.release(address)
        await self.writer.finish()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    def focus(self, room: Room | None) -> None:
        """Names the room whose panel is on screen."""
        if room is not self._focused:
            self._focused = room
            self._poller.focus(room)

    async def apply(self, plan: Plan) -> Result:
        result = await self.writer.apply(plan)
        self._look_for_unfinished()
        return result

    def hold(self, plan: Plan) -> None:
        async def keep() -> None:
            result = await keep_alive(self.writer, plan)
            del self.holds[plan.address]
            self._on_news(f"The valve of {self.site.label(plan.address)} is no longer held. {result.error}")

        self.release(plan.address)
        self.holds[plan.address] = plan.steps[0].new, self.start(keep())

    def release(self, address: int) -> None:
        if held := self.holds.pop(address, None):
            held[1].cancel()

    def _look_for_unfinished(self) -> None:
        with contextlib.suppress(OSError, ColdbusError):
            self.unfinished = [address for address, last in self.writer.log.latest().items() if not last.finished]

    def _notice_alarms(self, room: Room) -> None:
        if (alarms := room.alarms) != self._alarms.get(room.address, []):
            self._alarms[room.address] = alarms
            self._on_news("")

    async def _follow_trends(self) -> None:
        while True:
            await asyncio.sleep(SAMPLE_EVERY)
            self.trends.sample(list(self.site.rooms.values()))
