"""A line that belongs to another master: sends nothing, and pairs the requests and replies it overhears."""

from contextlib import AbstractAsyncContextManager

from ..loop import now
from .errors import ListenOnly, Silent
from .frames import Frame, Identify, Other, Read, Reply, Request, Write, answers, encode
from .ledger import Ledger, Owed
from .line import Event, Line, Priority
from .port import Opener, open_port
from .settings import LineSettings
from .wire import Wire

LATEST_REPLY = 5.0
BACKLOG_DRAINS = 0.6
"""A device that has just answered deals with whatever else it was asked within this time."""


class Listener(Line):
    def __init__(self, settings: LineSettings, opener: Opener = open_port) -> None:
        super().__init__(settings)
        self._wire = Wire(settings, opener, self._expects_reply, self._hear, self.set_problem)
        self._ledger = Ledger(LATEST_REPLY)
        self._open: Owed | None = None
        self._last_junk = float("-inf")

    async def open(self) -> None:
        await self._wire.open()

    async def close(self) -> None:
        await self._wire.close()

    async def ask(self, request: Request, priority: Priority = Priority.USER, wait: float | None = None) -> Reply:
        raise ListenOnly(ListenOnly.TEXT)

    def hold(self, address: int) -> AbstractAsyncContextManager[object]:
        raise ListenOnly(ListenOnly.TEXT)

    def _expects_reply(self, data: bytes) -> bool:
        # A repeated request followed by a stray 0x00 can pass for its own reply.
        repeated = self._open is not None and data.startswith(encode(self._open.request))
        return not repeated and self._ledger.expects(data)

    def _hear(self, raw: bytes, frame: Frame | None) -> None:
        if frame is None:
            event = Event("junk", raw)
            if event.is_damage:
                self._last_junk = now()
            self.emit(event)
        elif isinstance(frame, Other):
            self.emit(Event("stray", raw, frame))
        elif isinstance(frame, Read | Identify) or (
            isinstance(frame, Write) and not (self._open and self._open.request == frame)
        ):
            self._hear_request(raw, frame)
        else:
            self._hear_reply(raw, frame)

    def _hear_request(self, raw: bytes, request: Request) -> None:
        if self._open:
            self.emit(Event("failed", request=self._open.request, error=Silent.at(self._open.request.address)))
        self._open = self._ledger.add(request, now())
        self.emit(Event("request", raw, request, request))

    def _hear_reply(self, raw: bytes, reply: Reply) -> None:
        owed = self._ledger.settle(reply, now())
        if owed is None:
            self.emit(Event("stray", raw, reply))
            return
        if self._open and self._open.request.address == reply.address:
            self._open = None
        later = self._ledger.owed(reply.address, now())
        rivals = [entry for entry in later if answers(reply, entry.request) and entry.request != owed.request]
        for entry in later:
            entry.expires = min(entry.expires, now() + BACKLOG_DRAINS)
        # Junk since the request may have been another request, which only the device heard whole.
        proven = not rivals and self._last_junk <= owed.sent
        latency = max(0.0, now() - len(raw) * self.settings.char_time - owed.sent)
        self.emit(Event("reply" if proven else "late", raw, reply, owed.request, latency=latency))
