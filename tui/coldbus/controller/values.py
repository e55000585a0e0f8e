"""The one parser and the one formatter for register values. Exact: nothing is rounded."""

import math
import re
from decimal import Decimal
from fractions import Fraction

from ..errors import InputError
from ..text import split_number
from .profile import Register

_TIME = re.compile(r"(\d{1,5})[:.,h](\d\d)(?::00)?", re.ASCII)
_UNIT_SPELLINGS = {
    "°C": ("c", "°", "ºc", "º", "˚c", "℃", "degc"),
    "s": ("sec", "secs", "second", "seconds"),
    "min": ("mins", "minute", "minutes"),
    "h": ("hour", "hours"),
    "%RH": ("%",),
}
_TRUTH = {"true": "on", "yes": "on", "false": "off", "no": "off"}


def bare(register: Register, value: Decimal) -> str:
    """A value as it is typed, without its unit."""
    if register.time_of_day:
        return f"{int(value) // 60:02d}:{int(value) % 60:02d}"
    return f"{value.quantize(register.scale) + 0:f}"


def show(register: Register, word: int) -> str:
    if register.kind == "bits":
        return f"0x{word:04X}"
    value = register.value(word)
    if label := register.label(word):
        return f"{label} ({int(value)})"
    return with_unit(register, bare(register, value))


def with_unit(register: Register, text: str) -> str:
    return text if register.time_of_day or not register.unit else f"{text} {register.unit}"


def show_range(register: Register, low: Decimal, high: Decimal) -> str:
    return with_unit(register, f"{bare(register, low)} to {bare(register, high)}")


def word_range(register: Register) -> tuple[Decimal, Decimal]:
    """All that fits in the register's sixteen bits."""
    return (register.value(0x8000), register.value(0x7FFF)) if register.signed else (Decimal(0), register.value(0xFFFF))


def own_range(register: Register) -> tuple[Decimal, Decimal]:
    low, high = word_range(register)
    return (low if register.min is None else register.min, high if register.max is None else register.max)


def parse(register: Register, text: str, *, any_word: bool = False) -> int:
    """The word for what a person typed.

    `any_word` admits values outside the documented range, which a snapshot of newer firmware may hold.
    """
    value = _value(register, text.strip())
    low, high = word_range(register) if any_word else own_range(register)
    if not low <= value <= high:
        raise InputError(f"{register.name}: {text} is outside {show_range(register, *own_range(register))}.")
    steps = Fraction(value) / Fraction(register.scale)
    if steps.denominator != 1:
        below, above = (bare(register, step * register.scale) for step in (math.floor(steps), math.ceil(steps)))
        raise InputError(f"{register.name}: {text} is between two steps. Use {below} or {above}.")
    return register.word(value)


def _value(register: Register, text: str) -> Decimal:
    if not text:
        raise InputError(f"{register.name}: the value is empty. {_expected(register)}")
    folded = text.casefold()
    for code, label in register.choices.items():
        if label.casefold() in (folded, _TRUTH.get(folded)) or folded == f"{label} ({code})".casefold():
            return Decimal(code)
    if register.time_of_day:
        # A bare 630 could mean 06:30 or 630 minutes, so it is refused.
        if (match := _TIME.fullmatch(text)) and int(match[2]) < 60:
            return Decimal(int(match[1]) * 60 + int(match[2]))
    elif parts := split_number(text):
        value, unit = parts[0], "".join(parts[1].split()).casefold()
        if unit in ("", register.unit.casefold(), *_UNIT_SPELLINGS.get(register.unit, ())):
            return value
    raise InputError(f"{register.name}: {text[:40]!r} is not understood. {_expected(register)}")


def _expected(register: Register) -> str:
    if register.time_of_day:
        return "Give a time as HH:MM."
    if register.is_pick_list:
        return f"Give one of: {', '.join(f'{label} ({code})' for code, label in register.choices.items())}."
    return f"Give a number from {show_range(register, *own_range(register))}."
