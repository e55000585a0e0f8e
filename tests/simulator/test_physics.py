from datetime import datetime

import pytest

from coldbus.controller.clock import clock_time
from coldbus.controller.readings import active_alarms, interpret, role_is_on
from coldbus.simulator.plant import Plant

cold_rooms = pytest.mark.parametrize("address", [1, 2, 4, 5, 6])


def value(device, role):
    return float(interpret(device.profile, device.profile.with_role(role), device.words).value)


def is_on(device, role):
    return role_is_on(device.profile, role, device.words)


def minutes(room, count):
    for _ in range(2 * count):
        room.advance(30)
        yield room.device


@pytest.mark.parametrize("address", range(1, 7))
def test_a_healthy_day_has_no_alarm_and_no_broken_probe(address):
    for device in minutes(Plant().rooms[address], 24 * 60):
        assert not active_alarms(device.profile, device.words)
        statuses = {interpret(device.profile, probe, device.words).status for probe in device.profile.of_kind("probe")}
        assert statuses <= {"ok", "absent"}


@cold_rooms
def test_a_room_cycles_near_its_set_point_defrosts_and_follows_a_new_one(address):
    room = Plant().rooms[address]
    setpoint = value(room.device, "setpoint")
    day = [(value(d, "temperature"), is_on(d, "compressor"), is_on(d, "defrost")) for d in minutes(room, 720)]
    assert all(setpoint - 0.5 < temperature < setpoint + 6 for temperature, *_ in day)
    assert {state[1:] for state in day} == {(True, False), (False, False), (False, True)}
    room.device.set(setpoint=str(setpoint - 2))
    assert min(value(device, "temperature") for device in minutes(room, 60)) <= setpoint - 1.9


@cold_rooms
def test_a_room_that_cannot_cool_raises_its_alarm_after_the_delay_and_clears_it(address):
    room = Plant().rooms[address]
    room.cooling_works = False
    states = [(value(d, "temperature") > value(d, "alarm_high"), is_on(d, "too_warm")) for d in minutes(room, 240)]
    assert 56 <= states.count((True, False)) <= 62
    assert states[-1] == (True, True)
    room.cooling_works = True
    assert not [is_on(device, "too_warm") for device in minutes(room, 180)][-1]


@cold_rooms
def test_stand_by_stops_the_compressor(address):
    room = Plant().rooms[address]
    room.device.set_bit(room.device.profile.commands["standby"].name, True)
    assert not any(is_on(device, "compressor") for device in minutes(room, 60))
    assert value(room.device, "temperature") > value(room.device, "setpoint") + 3


def test_the_clock_runs():
    room = Plant().rooms[2]
    room.device.set_clock(datetime(2027, 12, 31, 23, 59))
    room.tick_clock(61)
    assert clock_time(room.device.profile, room.device.words) == datetime(2028, 1, 1)


def test_the_demo_starts_with_one_room_in_alarm():
    plant = Plant()
    plant.make_trouble()
    assert [d.address for d in plant.bus.devices if active_alarms(d.profile, d.words)] == [6]
