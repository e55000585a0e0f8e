from decimal import Decimal

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from coldbus.controller.catalog import Catalog
from coldbus.controller.limits import order_writes, problems, range_now
from coldbus.controller.values import bare, parse, show
from coldbus.errors import InputError
from coldbus.text import parse_addresses
from tests.controller.states import all_words

PROFILES = Catalog().profiles
ECP = PROFILES["ecp200eev"]


def word(assignment):
    name, _, text = assignment.partition("=")
    return parse(ECP.find(name), text)


def words(assignments):
    return {ECP.find(each.partition("=")[0]).number: word(each) for each in assignments.split()}


@pytest.mark.parametrize("model", PROFILES)
def test_every_step_survives_text_word_text(model):
    for register in PROFILES[model].of_kind("parameter", "clock", "command"):
        for step, each in enumerate(all_words(register)):
            text = bare(register, register.min + step * register.scale)
            assert parse(register, text) == parse(register, show(register, each)) == each
            assert bare(register, register.value(each)) == text


@pytest.mark.parametrize(
    ("assignment", "raw"),
    [
        *[("setpoint=-18.3", 65353), ("setpoint=−18,3", 65353), ("setpoint=–18.3℃", 65353), ("setpoint=-0", 0)],
        *[("r0=2.3", 23), ("EP2=9.8", 49), ("SHd=600", 60), ("SHd=600 sec", 60), ("R0=.5", 5), ("lse=-30", 65506)],
        *[(f"r0={text}", 25) for text in ("2,5", "+2.5", "2.50", "2.5 °C", "2.5C", " 2.5\u00a0° c ")],
        *[(f"dF1={text}", 39) for text in ("6:30", "06:30", "6.30", "06:30:00", "6h30")],
        *[("769=2", 20), ("dFr=ON", 1), ("dFr=no", 0), ("F3=never run", 2), ("F3=1", 1)],
    ],
)
def test_what_is_understood(assignment, raw):
    assert word(assignment) == raw


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("r0=2.35", "Use 2.3 or 2.4"),
        ("setpoint=-18.35", "Use -18.4 or -18.3"),
        ("EP2=9.9", "Use 9.8 or 10.0"),
        ("dF1=06:35", "Use 06:30 or 06:40"),
        ("r0=10.1", "outside 0.2 to 10.0 °C"),
        ("setpoint=6553.6", "outside"),
        ("dF1=24:00", "outside 00:00 to 23:50"),
        ("r0=", "empty"),
        *[
            (f"r0={text}", "not understood")
            for text in ("nan", "inf", "1e9", "35F", "2 5", "2,5,0", "0x10", "1_0", "٢")
        ],
        *[(f"dF1={text}", "HH:MM") for text in ("630", "6.3", "6:60", "6:30 pm", "-6:30")],
        *[("SHd=1,200", "not understood"), ("SHd=10 min", "not understood"), ("F4=yes", "Give one of: run")],
        *[("setpiont=1", "Did you mean setpoint"), ("d05=1", "dO5"), ("=1", "has no")],
    ],
)
def test_what_is_refused(assignment, message):
    with pytest.raises(InputError, match=message):
        word(assignment)


@given(st.text("0123456789+-−.,:eE C°\n", max_size=30))
@example("9" * 5000)
def test_any_text_gives_a_word_in_range_or_a_message(text):
    for name in ("setpoint", "dF1", "F3", "EP2"):
        register = ECP.find(name)
        try:
            assert parse(register, text) in all_words(register)
        except InputError as error:
            assert str(error).startswith(name)


def test_limits_compare_values_not_words():
    assert not problems(ECP, words("EP4=9.8 EP2=9.8"), [2060])
    assert problems(ECP, words("EP4=9.9 EP2=9.8"), [2061]) == ["EP4 (9.9 bar) must not be above EP2 (9.8 bar)."]
    assert range_now(ECP, ECP.find("EP2"), words("EP4=9.9")) == (Decimal("10.0"), Decimal(50))
    assert range_now(ECP, ECP.find("LSE"), words("setpoint=-22.5 HSE=-15")) == (-45, -23)


def test_a_state_that_breaks_a_limit_already_can_be_mended():
    order = order_writes(ECP, words("setpoint=20 LSE=0 HSE=5"), words("setpoint=-20 LSE=-30 HSE=-15"))
    assert [ECP.registers[number].name for number in order] == ["LSE", "setpoint", "HSE"]


def test_addresses():
    assert parse_addresses("1 - 3, 40;2") == [1, 2, 3, 40]
    for text in ("", "0", "248", "5-3", "1-", "x"):
        with pytest.raises(InputError, match="1 to 247"):
            parse_addresses(text)
