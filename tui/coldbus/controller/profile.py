"""All that is known about one controller model."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property

from ..errors import InputError
from ..text import suggestion

Words = Mapping[int, int]
"""Raw register contents by register number."""

KINDS = ("probe", "bits", "parameter", "setting", "clock", "command", "record", "info")
SEVERITIES = ("emergency", "critical", "warning")
"""Worst first."""


@dataclass(frozen=True)
class Condition:
    register: int
    values: tuple[int, ...] = ()
    bit: int | None = None

    def holds(self, words: Words) -> bool | None:
        """None while the register is not known."""
        if (word := words.get(self.register)) is None:
            return None
        return word in self.values if self.bit is None else bool(word >> self.bit & 1)


@dataclass(frozen=True)
class Link:
    """A limit that is another register's value plus an offset."""

    register: int
    offset: Decimal


@dataclass(frozen=True)
class Bit:
    register: int
    bit: int
    name: str
    text: str
    group: str
    role: str = ""
    command: str = ""
    code: str = ""
    severity: str = ""
    """Set on alarms only."""
    check: str = ""

    def is_on(self, words: Words) -> bool | None:
        return Condition(self.register, bit=self.bit).holds(words)


@dataclass(frozen=True, eq=False)
class Register:
    number: int
    name: str
    text: str
    kind: str
    group: str
    unit: str = ""
    scale: Decimal = Decimal(1)
    signed: bool = False
    min: Decimal | None = None
    max: Decimal | None = None
    at_least: Link | None = None
    at_most: Link | None = None
    choices: Mapping[int, str] = field(default_factory=dict)
    time_of_day: bool = False
    calibration: bool = False
    role: str = ""
    note: str = ""
    fault_below: Decimal | None = None
    fault_above: Decimal | None = None
    computed_from: tuple[int, ...] = ()
    absent_when: Condition | None = None
    needs: Condition | None = None
    variants: tuple[tuple[Condition | None, "Register"], ...] = ()
    bits: tuple[Bit, ...] = ()

    def value(self, word: int) -> Decimal:
        return (word - 0x10000 if self.signed and word >= 0x8000 else word) * self.scale

    def word(self, value: Decimal) -> int:
        return int(value / self.scale) & 0xFFFF

    def label(self, word: int) -> str | None:
        value = self.value(word)
        return None if value % 1 else self.choices.get(int(value))

    def as_configured(self, words: Words) -> "Register | None":
        """The variant that applies now. None if that is not known."""
        for condition, variant in self.variants:
            holds = condition.holds(words) if condition else True
            if holds is not False:
                return variant if holds else None
        return None if self.variants else self

    @property
    def context(self) -> set[int]:
        """The other registers that decide what this one's word means."""
        conditions = [self.absent_when, *(condition for condition, _ in self.variants)]
        return {condition.register for condition in conditions if condition} | set(self.computed_from)

    @property
    def is_pick_list(self) -> bool:
        """Whether every value that it takes has a name."""
        if self.min is None or self.max is None:
            return False
        return len(self.choices) > (self.max - self.min) / self.scale


@dataclass(frozen=True, eq=False)
class Profile:
    name: str
    title: str
    vendor: str
    products: tuple[str, ...]
    baud_rates: tuple[int, ...]
    parities: tuple[str, ...]
    gap: float
    """The least pause between frames, in seconds, where 3.5 characters are not enough."""
    registers: Mapping[int, Register]

    def of_kind(self, *kinds: str) -> list[Register]:
        return [register for register in self.registers.values() if register.kind in kinds]

    def with_role(self, role: str) -> Register | None:
        return self._roles.get(role)

    @cached_property
    def _roles(self) -> dict[str, Register]:
        return {register.role: register for register in self.registers.values() if register.role}

    @cached_property
    def bits(self) -> list[Bit]:
        return [bit for register in self.registers.values() for bit in register.bits]

    @cached_property
    def alarms(self) -> list[Bit]:
        """Worst first."""
        return sorted((bit for bit in self.bits if bit.severity), key=lambda b: SEVERITIES.index(b.severity))

    @cached_property
    def commands(self) -> dict[str, Bit]:
        return {bit.command: bit for bit in self.bits if bit.command}

    @cached_property
    def headline(self) -> tuple[Register | None, Register | None]:
        """The value that the controller regulates, and its set point."""
        if temperature := self.with_role("temperature"):
            return temperature, self.with_role("setpoint")
        return self.with_role("superheat"), self.with_role("superheat_setpoint")

    @cached_property
    def live(self) -> list[Register]:
        """What `watch` prints."""
        return [r for r in self.registers.values() if r.kind in ("probe", "bits") or r is self.headline[1]]

    @cached_property
    def stored(self) -> list[Register]:
        """What a snapshot holds: the parameters, and the settings that only the keypad can change."""
        return self.of_kind("parameter", "setting")

    def links(self) -> Iterator[tuple[Register, Register, Decimal]]:
        """Each (low, high, margin) for which low + margin <= high must hold, whichever is written."""
        for register in self.registers.values():
            if link := register.at_least:
                yield self.registers[link.register], register, link.offset
            if link := register.at_most:
                yield register, self.registers[link.register], -link.offset

    def with_context(self, registers: Iterable[Register]) -> set[int]:
        return {number for register in registers for number in (register.number, *register.context)}

    def find(self, name: str) -> Register:
        """By display code in any case, or by register number."""
        wanted = name.strip().casefold()
        for register in self.registers.values():
            if wanted in (register.name.casefold(), str(register.number)):
                return register
        hint = suggestion(name, (register.name for register in self.registers.values()))
        raise InputError(f"The {self.title} has no {name!r}.{hint or ' `coldbus read` lists its names.'}")
