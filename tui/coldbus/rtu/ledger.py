"""The requests that each device may still answer.

A read's reply does not say which registers it holds, so a late one looks like the answer to the next read. A
device answers in the order asked. So a reply belongs to the earliest open request that it fits, or to a later
one, and only the requests up to that earliest one are known to be over.
"""

from collections import defaultdict
from dataclasses import dataclass

from .frames import READ, Frame, Identify, Read, Request, answers


@dataclass(slots=True, eq=False)
class Owed:
    request: Request
    sent: float
    expires: float


class Ledger:
    def __init__(self, horizon: float) -> None:
        """No reply is expected to come more than `horizon` seconds after its request."""
        self._horizon = horizon
        self._owed: defaultdict[int, list[Owed]] = defaultdict(list)

    def owed(self, address: int, now: float) -> list[Owed]:
        entries = self._owed[address]
        entries[:] = [entry for entry in entries if entry.expires > now]
        return entries

    def add(self, request: Request, now: float) -> Owed:
        entry = Owed(request, now, now + self._horizon)
        self.owed(request.address, now).append(entry)
        return entry

    def settle(self, reply: Frame, now: float) -> Owed | None:
        """Closes and returns the earliest request that `reply` fits."""
        entries = self.owed(reply.address, now)
        for index, entry in enumerate(entries):
            if answers(reply, entry.request):
                del entries[: index + 1]
                return entry
        return None

    def rivals(self, reply: Frame, now: float) -> list[Owed]:
        """The requests that `reply`, once settled, might also have answered."""
        return [entry for entry in self.owed(reply.address, now) if answers(reply, entry.request)]

    def could_confuse(self, request: Request, now: float) -> bool:
        """Whether an earlier request's reply could pass for the answer to this one."""
        return not isinstance(request, Identify) and any(
            entry.request.function == request.function and _size(entry.request) == _size(request)
            for entry in self.owed(request.address, now)
        )

    def expects(self, head: bytes) -> bool:
        """Whether the first three bytes of a frame are those of an open request's reply."""
        return any(
            head[1] == entry.request.function and (head[1] != READ or head[2] == 2 * _size(entry.request))
            for entry in self._owed[head[0]]
        )


def _size(request: Request) -> int:
    return request.count if isinstance(request, Read) else 0
