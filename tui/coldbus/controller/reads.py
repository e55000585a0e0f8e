"""Covers a set of registers with the fewest legal requests."""

from collections.abc import Container, Iterable

from .profile import Profile

MOST_REGISTERS = 10


def plan_reads(profile: Profile, wanted: Iterable[int], unsupported: Container[int] = ()) -> list[range]:
    """A request may pass over registers that are not wanted, but never over one that does not exist."""
    spans: list[range] = []
    for number in sorted(set(wanted)):
        if number in unsupported:
            continue
        if spans and number - spans[-1].start < MOST_REGISTERS:
            between = range(spans[-1].stop, number)
            if all(other in profile.registers and other not in unsupported for other in between):
                spans[-1] = range(spans[-1].start, number + 1)
                continue
        spans.append(range(number, number + 1))
    return spans
