"""The limits that hold now, and an order of writes that never breaks them."""

import math
from collections.abc import Iterable
from decimal import Decimal

from ..errors import InputError
from .profile import Profile, Register, Words
from .values import own_range, show, show_range, with_unit


def range_now(profile: Profile, register: Register, words: Words) -> tuple[Decimal, Decimal]:
    """The lowest and highest step that `register` may take while the others stay as they are."""
    least, most = own_range(register)
    for low, high, margin in profile.links():
        if high is register and low.number in words:
            least = max(least, low.value(words[low.number]) + margin)
        if low is register and high.number in words:
            most = min(most, high.value(words[high.number]) - margin)
    scale = register.scale
    return math.ceil(least / scale) * scale, math.floor(most / scale) * scale


def problems(profile: Profile, words: Words, changed: Iterable[int]) -> list[str]:
    """What is wrong with the registers in `changed`, if the controller held `words`."""
    numbers, found = set(changed), []
    for number in sorted(numbers):
        register = profile.registers[number]
        least, most = own_range(register)
        if not least <= register.value(words[number]) <= most:
            shown = show(register, words[number])
            found.append(f"{register.name}: {shown} is outside {show_range(register, least, most)}.")
    for low, high, margin in profile.links():
        pair = {low.number, high.number}
        if pair & numbers and pair <= words.keys():
            low_word, high_word = words[low.number], words[high.number]
            if low.value(low_word) + margin > high.value(high_word):
                rule = f"be at least {with_unit(low, str(margin))} below" if margin else "not be above"
                found.append(f"{low.name} ({show(low, low_word)}) must {rule} {high.name} ({show(high, high_word)}).")
    return list(dict.fromkeys(found))


def controller_accepts(profile: Profile, register: Register, word: int, words: Words) -> bool:
    """By the limits printed for this register alone. LSE is not printed as limited by the set point."""
    least, most = own_range(register)
    if (link := register.at_least) and link.register in words:
        least = max(least, profile.registers[link.register].value(words[link.register]) + link.offset)
    if (link := register.at_most) and link.register in words:
        most = min(most, profile.registers[link.register].value(words[link.register]) + link.offset)
    return least <= register.value(word) <= most


def order_writes(profile: Profile, current: Words, wanted: Words) -> list[int]:
    """The registers that differ, in an order that keeps every limit after each write.

    Between two valid states there always is one: the links form no circle, so some register can always move.
    From a state that breaks a link already, it is enough that the controller accepts the write.
    """
    left = sorted(number for number, word in wanted.items() if current[number] != word)
    if found := problems(profile, {**current, **wanted}, left):
        raise InputError(" ".join(found))
    state, order = dict(current), []
    while left:
        safe = (n for n in left if not problems(profile, {**state, n: wanted[n]}, [n]))
        accepted = (n for n in left if controller_accepts(profile, profile.registers[n], wanted[n], state))
        number = next(safe, None)
        number = next(accepted, None) if number is None else number
        if number is None:
            names = ", ".join(profile.registers[n].name for n in left)
            raise InputError(f"No order of writes keeps the limits of {names}. Change them in two steps.")
        left.remove(number)
        order.append(number)
        state[number] = wanted[number]
    return order
