"""A controller's clock: reading it, and an order of writes that passes through valid dates only."""

from datetime import datetime

from .profile import Profile, Words

_DATE = ("year", "month", "day")
_PARTS = (*_DATE, "hour", "minute")


def clock_registers(profile: Profile) -> dict[str, int]:
    return {register.role: register.number for register in profile.of_kind("clock")}


def clock_time(profile: Profile, words: Words) -> datetime | None:
    """None if the words are no date, as after a flat battery."""
    numbers = clock_registers(profile)
    year, month, day, hour, minute = (words[numbers[part]] for part in _PARTS)
    try:
        return datetime(2000 + year, month, day, hour, minute)
    except ValueError:
        return None


def clock_writes(profile: Profile, words: Words, target: datetime) -> list[tuple[int, int]]:
    """Registers and words, in order. Only what differs is written."""
    numbers = clock_registers(profile)
    state = {part: words[number] for part, number in numbers.items()}
    wanted = {part: getattr(target, part) for part in _PARTS} | {"year": target.year % 100}
    steps = [("minute", wanted["minute"]), ("hour", wanted["hour"])]
    if any(state[part] != wanted[part] for part in ("year", "month")) and not 1 <= state["day"] <= 28:
        steps.append(("day", min(wanted["day"], 28)))
    steps += [(part, wanted[part]) for part in _DATE]
    writes = []
    for part, word in steps:
        if state[part] != word:
            writes.append((numbers[part], word))
            state[part] = word
    return writes
