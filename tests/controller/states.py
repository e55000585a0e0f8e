"""Valid words and states, worked out without the code under test."""

import operator


def all_words(register):
    return [raw & 0xFFFF for raw in range(int(register.min / register.scale), int(register.max / register.scale) + 1)]


def broken_links(profile, words):
    """The registers whose printed limit, one that names another register, does not hold."""

    def value(number):
        return profile.registers[number].value(words[number])

    return [
        register
        for register in profile.of_kind("parameter")
        for link, holds in ((register.at_least, operator.ge), (register.at_most, operator.le))
        if link and not holds(value(register.number), value(link.register) + link.offset)
    ]


def random_state(profile, rng):
    """A third of the values sit at the end of their range, where limits meet."""

    def draw(register):
        words = all_words(register)
        return rng.choice(words if rng.random() < 2 / 3 else words[:2] + words[-2:])

    state = {register.number: draw(register) for register in profile.of_kind("parameter")}
    while broken := broken_links(profile, state):
        register = rng.choice(broken)
        for number in (register.number, *(link.register for link in (register.at_least, register.at_most) if link)):
            state[number] = draw(profile.registers[number])
    return state
