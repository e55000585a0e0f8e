"""The one path by which anything is written: check again, save the undo point, write, read back, log."""

import asyncio
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from ..controller import snapshot as snapshots
from ..controller.profile import Words
from ..controller.values import show
from ..errors import ColdbusError, ControllerError, InputError
from ..rtu.errors import ListenOnly, NoAnswer, ReadOnly, Refused
from ..rtu.frames import Read, Write
from .changelog import NOT_WRITTEN, UNKNOWN, WRITTEN, Change, ChangeLog, Entry
from .commands import clock_round, this_minute
from .plans import Plan, Step
from .room import Room
from .site import Site

MOST_WRITES = 3
"""A write is sent again only when a read has just shown that it was lost."""
SETTLE_READS, SETTLE_TIME = 3, 0.2
KEEP_ALIVE = 20.0
"""A remote opening must be rewritten within 60 s."""
ALTERED = "altered"
"""The outcome when a register holds neither its old value nor the new one."""


class Conflict(InputError):
    """The controller is no longer as it was reviewed."""


@dataclass
class Result:
    plan: Plan
    entries: list[Entry] = field(default_factory=list)
    error: ColdbusError | None = None
    undo: Path | None = None

    @property
    def took_effect(self) -> bool:
        return any(entry.outcome != NOT_WRITTEN for entry in self.entries)

    @property
    def summary(self) -> str:
        counts = Counter(entry.outcome for entry in self.entries)
        text = ", ".join(f"{count} {outcome}" for outcome, count in counts.items())
        return f"FAILED, {text or 'nothing written'}" if self.error else f"done, {text or 'nothing to change'}"


class Writer:
    def __init__(self, site: Site) -> None:
        self._site = site
        self.log = ChangeLog(site.file.folder)
        self._running: set[asyncio.Task[Result]] = set()

    def require_writable(self) -> None:
        """Spares the user a review. The master enforces it anyway."""
        settings = self._site.line.settings
        if settings.listen:
            raise ListenOnly(ListenOnly.TEXT)
        if settings.read_only:
            raise ReadOnly(ReadOnly.TEXT)

    def apply(self, plan: Plan) -> "asyncio.Future[Result]":
        """Runs to its end even if the caller is cancelled. A failure is in the result, and never raised."""
        task = asyncio.create_task(self._apply(plan))
        self._running.add(task)
        task.add_done_callback(self._running.discard)
        return asyncio.shield(task)

    async def finish(self) -> list[Result]:
        """Waits for the changes under way."""
        return await asyncio.gather(*map(asyncio.shield, self._running))

    async def _apply(self, plan: Plan) -> Result:
        result = Result(plan)
        try:
            if not plan.steps:
                self._settle(plan)
                return result
            self.require_writable()
            async with self._site.line.hold(plan.address):
                room = await self._site.identify(plan.address)
                room.require(plan.profile)
                current = await self._check_unchanged(room, plan)
                if plan.sets_clock:
                    target = this_minute()
                    for first in (True, False):
                        await self._write_all(room, await clock_round(self._site, plan, target, first), result)
                else:
                    result.undo = self._undo_point(plan, current) if plan.keeps_undo else None
                    await self._write_all(room, plan, result)
        except ColdbusError as error:
            result.error = error
            result.entries = result.entries or _entries(plan)
        return result

    async def _check_unchanged(self, room: Room, plan: Plan) -> Words:
        current = await self._site.fetch(room, plan.seen)
        changes = [
            f"{register.name} from {show(register, word)} to "
            + (show(register, current[number]) if number in current else "unsupported")
            for number, word in plan.seen.items()
            if current.get(number) != word and (register := plan.profile.registers[number])
        ]
        if changes:
            raise Conflict(
                f"Since the review, someone has changed {', '.join(changes)}. Nothing was written. Review again."
            )
        return current

    def _carries_on(self, plan: Plan) -> Change | None:
        """The unfinished change whose remaining aim this plan shares."""
        last = self.log.unfinished(plan.address) if plan.wanted else None
        if last and last.model == plan.profile.name:
            aims = {str(number): word for number, word in plan.wanted.items()}
            steps = {str(step.register): step.word for step in plan.steps}
            if aims.items() >= last.wanted.items() or (steps and steps.items() <= last.wanted.items()):
                return last
        return None

    def _settle(self, plan: Plan) -> None:
        if last := self._carries_on(plan):
            self.log.settle(last)

    def _undo_point(self, plan: Plan, current: Words) -> Path:
        if (last := self._carries_on(plan)) and (self.log.undo_folder / last.undo).exists():
            return self.log.undo_folder / last.undo
        path = self.log.undo_folder / f"{plan.address:03d}-{datetime.now():%Y%m%d-%H%M%S-%f}.toml"
        snapshots.save(self._site.snapshot_of(plan.address, plan.profile, current), path)
        return path

    async def _write_all(self, room: Room, plan: Plan, result: Result) -> None:
        if not plan.steps:
            return
        wanted = {str(step.register): step.word for step in plan.steps}
        undo = result.undo.name if result.undo else ""
        change = Change(plan.address, plan.profile.name, plan.reason, _entries(plan), wanted, undo, plan.source)
        result.entries += change.entries
        self.log.begin(change)
        for index, step in enumerate(plan.steps):
            entry = change.entries[index]
            room.require(plan.profile)
            if problem := self._site.line.problem:
                raise problem
            entry.outcome = UNKNOWN
            try:
                self._record(change, index, required=entry is result.entries[0])
                await self._write(room, plan, step, entry)
            except (Refused, InputError) as error:
                if entry.outcome == UNKNOWN and not entry.detail:
                    entry.outcome, entry.detail = NOT_WRITTEN, "refused" if isinstance(error, Refused) else ""
                raise
            finally:
                self._record(change, index, required=False)

    def _record(self, change: Change, index: int, required: bool) -> None:
        """A full disk stops a change before its first write, but never half-way."""
        try:
            self.log.record(change, index)
        except InputError:
            if required:
                raise

    async def _write(self, room: Room, plan: Plan, step: Step, entry: Entry) -> None:
        line, register = self._site.line, plan.profile.registers[step.register]
        before = room.words.get(step.register)
        for _ in range(MOST_WRITES):
            entry.detail, lost = "", None
            try:
                await line.write(Write(room.address, step.register, step.word))
            except NoAnswer as error:
                lost = error
            if not step.mask:
                if lost:
                    raise lost
                entry.outcome, entry.detail = WRITTEN, "confirmed; there is nothing to read back"
                return
            entry.detail = "no answer" if lost else "confirmed, but not read back"
            word = await self._read_back(room, step, patient=not lost)
            room.require(plan.profile)
            if not (word ^ step.word) & step.mask:
                entry.outcome, entry.detail = WRITTEN, ""
                return
            unchanged = before is not None and not (word ^ before) & step.mask
            if not (lost and unchanged):
                break
        shown = step.old if unchanged else show(register, word)
        entry.outcome, entry.detail = NOT_WRITTEN if unchanged else ALTERED, f"reads back {shown}"
        raise ControllerError(
            f"{step.name} of {self._site.label(room.address)} reads back {shown}, not {step.new}. "
            "Check it at the keypad."
        )

    async def _read_back(self, room: Room, step: Step, patient: bool) -> int:
        """A controller may take a moment to act on a write that it has confirmed."""
        request = Read(room.address, step.register, 1)
        (word,) = await self._site.line.read(request)
        for _ in range(SETTLE_READS - 1):
            if patient and (word ^ step.word) & step.mask:
                await asyncio.sleep(SETTLE_TIME)
                (word,) = await self._site.line.read(request)
        return word


def _entries(plan: Plan) -> list[Entry]:
    return [Entry(step.name, step.old, step.new) for step in plan.steps]


async def keep_alive(writer: Writer, plan: Plan) -> Result:
    """Repeats a command until it is cancelled or fails. After a failure it never fires again."""
    plan = replace(plan, reason="keep-alive", steps=[replace(step, old=step.new) for step in plan.steps])
    while True:
        await asyncio.sleep(KEEP_ALIVE)
        result = await writer.apply(plan)
        if result.error:
            return result
