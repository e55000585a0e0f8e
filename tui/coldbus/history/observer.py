"""Turns what is heard of one room into samples and events. No I/O."""

import functools
import math
from collections.abc import Callable

from ..controller.profile import Bit, Profile, Register
from ..controller.readings import Reading
from ..loop import now
from .present import Present
from .rows import ALARM, CUT, DEFROST, DOOR, ENDED, MODEL, OFFLINE, OPEN, PARAMETER, Event, Probe, Sample, Setup

Key = tuple[str, str]
"""An event's kind and name."""
COMPRESSOR = ("compressor", "")
RECENT = 15.0
"""A sample waits for a headline that is this recent, so that its time is true on a slow line too."""


@functools.lru_cache(maxsize=32)
def watched_bits(profile: Profile) -> dict[Key, list[Bit]]:
    """Each state that is followed in time, and the bits of which any one means that it is on."""
    roles = {(role, ""): [b for b in profile.bits if b.role == role] for role in (DOOR, DEFROST, COMPRESSOR[0])}
    return {key: bits for key, bits in roles.items() if bits} | {(ALARM, b.name): [b] for b in profile.alarms}


def probe_of(register: Register) -> Probe:
    return Probe(register.name, register.role, register.unit, str(register.scale))


def span_of(address: int, kind: str, bit: Bit, start: int) -> Event:
    if kind == ALARM:
        return Event(address, kind, start, start, OPEN, True, bit.name, bit.code, bit.text, bit.severity)
    return Event(address, kind, start, start, OPEN, text="Door open" if kind == DOOR else "Defrost")


def _steps(reading: Reading | None) -> int | None:
    if reading is None or reading.value is None:
        return None
    steps = int(reading.value / reading.register.scale)
    return steps if -0x8000 <= steps < 0x8000 else None


class Observer:
    def __init__(self, address: int, interval: int, keep: Callable[[Sample | Event], None]) -> None:
        """`keep` gets each sample, and each event when it starts and when it ends."""
        self._address, self._interval, self._keep = address, interval, keep
        self.open: dict[Key, Event] = {}
        self._profile: Profile | None = None
        self._seen: dict[Key, tuple[bool, float]] = {}
        """Each state as it was last read, and when."""
        self._parameters: dict[Register, tuple[int, str]] = {}
        self._setup: Setup | None = None
        self._due = -math.inf
        self._heard_since: float | None = None
        self._watched = self._ran = 0.0
        self._starts = 0

    def observe(self, present: Present, time: float) -> None:
        self._follow_outage(present, int(time))
        if profile := present.profile:
            if self._profile and profile is not self._profile:
                self.cut()
                self._note(MODEL, time, profile.name, f"{self._profile.title} replaced by {profile.title}")
                self._parameters, self._due = {}, -math.inf
            self._profile = profile
            self._follow_states(present, profile, time)
            self._follow_parameters(present, profile, time)
            if self._is_due(present, profile):
                self._sample(present, profile, time)
        for key, event in list(self.open.items()):
            if time - event.end > present.patience:
                self._close(key, CUT)

    def cut(self) -> None:
        """Nothing that is under way can be followed further."""
        for key in list(self.open):
            self._close(key, CUT)
        self._seen.clear()

    def _close(self, key: Key, state: str) -> None:
        event = self.open.pop(key)
        event.state = state
        self._keep(event)

    def _note(self, kind: str, time: float, name: str, text: str) -> None:
        self._keep(Event(self._address, kind, int(time), int(time), name=name, text=text))

    def _follow_outage(self, present: Present, time: int) -> None:
        key, room = (OFFLINE, ""), present.room
        if event := self.open.get(key):
            if room.offline or room.heard_at is not None:
                event.end = time
            if not room.offline and room.heard_at is not None:
                self._close(key, ENDED)
        elif room.offline:
            text = str(room.offline).partition(". ")[0]
            self.open[key] = Event(self._address, OFFLINE, time, time, OPEN, room.heard_at is not None, text=text)
            self._keep(self.open[key])

    def _follow_states(self, present: Present, profile: Profile, time: float) -> None:
        for key, bits in watched_bits(profile).items():
            known = [bit for bit in bits if bit.register not in present.room.unsupported]
            states = [present.bit(bit) for bit in known]
            if not states or None in states:
                continue
            on, read_at = any(states), max(present.room.read_at[bit.register] for bit in known)
            was_on, before = self._seen.get(key, (False, -math.inf))
            self._seen[key] = on, read_at
            unbroken = read_at - before <= present.patience
            if key == COMPRESSOR:
                if unbroken:
                    self._watched += read_at - before
                    self._ran += was_on * (read_at - before)
                    self._starts += on and not was_on
            elif read_at > before and (on or key in self.open):
                self._follow_span(present, key, bits[0], on, int(time - (now() - read_at)), unbroken)
            if on and key[0] == ALARM and key in self.open:
                _raise_peak(self.open[key], bits[0], present)

    def _follow_span(self, present: Present, key: Key, bit: Bit, on: bool, time: int, unbroken: bool) -> None:
        if key in self.open and time - self.open[key].end > present.patience:
            self._close(key, CUT)
        if event := self.open.get(key):
            event.end = max(event.end, time)
            if not on:
                self._close(key, ENDED)
        elif on:
            self.open[key] = event = span_of(self._address, key[0], bit, time)
            event.start_seen = unbroken
            self._keep(event)

    def _follow_parameters(self, present: Present, profile: Profile, time: float) -> None:
        words = present.room.words
        for register in profile.stored:
            word, old = words.get(register.number), self._parameters.get(register)
            if word is not None and (old is None or old[0] != word):
                reading = present.room.reading(register)
                text = f"raw {word}" if reading.value is None else reading.text
                self._parameters[register] = word, text
                if old:
                    self._note(PARAMETER, time, register.name, f"{register.name}: {old[1]} -> {text}")

    def _is_due(self, present: Present, profile: Profile) -> bool:
        """Once the room is heard, a sample waits a little for the rest of its words."""
        if now() < self._due:
            return False
        room, headline = present.room, profile.headline[0]
        ages = [present.age(r.number) for r in profile.live if r.number not in room.unsupported]
        if min(ages, default=math.inf) > RECENT:
            self._heard_since = None
            return False
        if self._heard_since is None:
            self._heard_since = now()
        waited = now() - self._heard_since
        if waited < RECENT / 3 and max(ages) > present.fresh:
            return False
        if waited < present.fresh and headline and RECENT < present.age(headline.number) < math.inf:
            return False
        on_time = now() - self._due < self._interval / 4
        self._due, self._heard_since = (self._due if on_time else now()) + self._interval, None
        return True

    def _sample(self, present: Present, profile: Profile, time: float) -> None:
        headline, setpoint = profile.headline
        main = present.reading(headline) if headline and present.age(headline.number) <= RECENT else None
        probes = {probe_of(r.register): steps for r in present.probes() if (steps := _steps(r)) is not None}
        first = probe_of(main.register if main else headline) if headline else None
        others = {probe: steps for probe, steps in probes.items() if probe != first}
        states = present.states(alarms=False)[:63]
        setup = Setup(
            profile.name,
            profile.title,
            self._interval,
            first,
            present.number(setpoint.role) if setpoint else None,
            present.number("alarm_low"),
            present.number("alarm_high"),
            tuple(others),
            tuple(bit.name for bit, _ in states),
        )
        if self._setup is None or setup != self._setup:
            self._setup = setup
        outputs = sum(on << index for index, (_, on) in enumerate(states))
        watched, ran = int(self._watched), int(self._ran)
        values = _steps(main), tuple(others.values()), outputs
        self._keep(Sample(self._address, int(time), self._setup, *values, watched, ran, self._starts))
        self._watched, self._ran, self._starts = self._watched - watched, self._ran - ran, 0


def _raise_peak(event: Event, bit: Bit, present: Present) -> None:
    """The warmest, the coldest, or for any other alarm the furthest from the set point."""
    if (temperature := present.number("temperature")) is None:
        return
    both = (temperature, temperature if event.peak is None else event.peak)
    setpoint = present.number("setpoint")
    if bit.role == "too_cold":
        event.peak = min(both)
    elif bit.role == "too_warm" or setpoint is None:
        event.peak = max(both)
    else:
        event.peak = max(both, key=lambda value: abs(value - setpoint))
