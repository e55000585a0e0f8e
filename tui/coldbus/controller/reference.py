"""Prints docs/registers.md from the built-in profiles: `python -m coldbus.controller.reference`."""

import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from .catalog import Catalog
from .profile import Condition, Profile, Register
from .values import bare, show_range, with_unit

_INTRODUCTION = """# Registers

Every register and bit of the built-in profiles. The page is generated: change `profiles/`, then run
`python -m coldbus.controller.reference > docs/registers.md`.

A name is what `coldbus read` and `coldbus set` take. A value is the register's word times its step, and words
marked ± are signed. [Adding a controller](adding-a-controller.md) explains the kinds.

The tables follow the manufacturer's protocol documents and have not been checked against real controllers.
Descriptions, alarm severities and the advice on what to check are coldbus's own, model-labelled. Where a
document gives no meaning for a code, coldbus shows the number. Where its text had to be interpreted, the
model's last table says how.
"""


def render(profiles: Iterable[Profile]) -> str:
    return "\n".join([_INTRODUCTION, *(part for profile in profiles for part in _parts(profile))])


def _parts(profile: Profile) -> Iterator[str]:
    yield f"## {profile.title}\n"
    yield (
        f"Profile `{profile.name}`, product code {' or '.join(f'`{code}`' for code in profile.products)}. "
        f"Baud rate: {', '.join(map(str, profile.baud_rates))}. Parity: {', '.join(profile.parities)}.\n"
    )
    rows = (row for register in profile.registers.values() for row in _rows(profile, register))
    yield _table(("register", "name", "kind", "meaning", "step", "values"), rows)
    yield f"### {profile.title}: bits\n"
    yield _table(
        ("register", "bit", "name", "meaning", "alarm", "what to check"),
        (
            (b.register, b.bit, f"`{b.name}`", b.text, b.severity and f"{b.code}, {b.severity}", b.check)
            for b in profile.bits
        ),
    )
    notes = defaultdict(list)
    for register in profile.registers.values():
        if register.note:
            notes[register.note].append(f"{register.number} `{register.name}`")
    yield f"### {profile.title}: interpretations\n"
    yield _table(("registers", "how coldbus reads the document"), ((", ".join(who), n) for n, who in notes.items()))


def _rows(profile: Profile, register: Register) -> Iterator[Sequence[object]]:
    for when, each in register.variants or ((None, register),):
        case = f" (when {_condition(profile, when)})" if when else " (otherwise)" if register.variants else ""
        step = "" if each.kind == "bits" else f"{'±' * each.signed}{each.scale} {each.unit}".strip()
        yield each.number, f"`{each.name}`", each.kind, each.text + case, step, "; ".join(_values(profile, each))


def _values(profile: Profile, register: Register) -> Iterator[str]:
    if register.min is not None and register.max is not None and not register.is_pick_list:
        yield show_range(register, register.min, register.max)
    yield from (f"{code} = {label}" for code, label in register.choices.items())
    for side, link in (("at least", register.at_least), ("at most", register.at_most)):
        if link:
            yield f"{side} `{profile.registers[link.register].name}`" + (f"{link.offset:+}" if link.offset else "")
    for side, limit in (("below", register.fault_below), ("above", register.fault_above)):
        if limit is not None:
            yield f"fault {side} {with_unit(register, bare(register, limit))}"
    for what, condition in (("absent when", register.absent_when), ("works only when", register.needs)):
        if condition:
            yield f"{what} {_condition(profile, condition)}"


def _condition(profile: Profile, condition: Condition) -> str:
    name = profile.registers[condition.register].name
    if condition.bit is not None:
        return f"bit {condition.bit} of `{name}` is on"
    return f"`{name}` is {' or '.join(map(str, condition.values))}"


def _table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in (head, ["---"] * len(head), *rows))


if __name__ == "__main__":
    sys.stdout.buffer.write(render(Catalog().profiles.values()).encode())
