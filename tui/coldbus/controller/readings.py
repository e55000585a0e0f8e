"""From raw words to what they mean now."""

from collections.abc import Container
from dataclasses import dataclass
from decimal import Decimal

from .profile import Bit, Profile, Register, Words
from .values import show

OK, FAULT, ABSENT, UNSUPPORTED, UNKNOWN = "ok", "probe fault", "absent", "unsupported", "not read"


@dataclass(frozen=True, slots=True)
class Reading:
    register: Register
    """The variant that applies now."""
    raw: int | None
    status: str

    @property
    def value(self) -> Decimal | None:
        return self.register.value(self.raw) if self.status == OK and self.raw is not None else None

    @property
    def text(self) -> str:
        return show(self.register, self.raw) if self.status == OK and self.raw is not None else self.status


def interpret(profile: Profile, register: Register, words: Words, unsupported: Container[int] = ()) -> Reading:
    raw = words.get(register.number)
    if raw is None:
        return Reading(register, None, UNSUPPORTED if register.number in unsupported else UNKNOWN)
    if register.absent_when and register.absent_when.holds(words):
        return Reading(register, raw, ABSENT)
    variant = register.as_configured(words)
    if variant is None:
        waiting = any(number not in words and number not in unsupported for number in register.context)
        return Reading(register, raw, UNKNOWN if waiting else UNSUPPORTED)
    value = variant.value(raw)
    broken = (
        (variant.fault_below is not None and value < variant.fault_below)
        or (variant.fault_above is not None and value > variant.fault_above)
        or any(interpret(profile, profile.registers[n], words).status == FAULT for n in register.computed_from)
    )
    return Reading(variant, raw, FAULT if broken else OK)


def active_alarms(profile: Profile, words: Words) -> list[Bit]:
    """Worst first."""
    return [bit for bit in profile.alarms if words.get(bit.register, 0) >> bit.bit & 1]


def role_is_on(profile: Profile, role: str, words: Words) -> bool | None:
    """Whether any bit with this role is on. None if the model has none, or none has been read."""
    states = {bit.is_on(words) for bit in profile.bits if bit.role == role}
    return True if True in states else False if False in states else None
