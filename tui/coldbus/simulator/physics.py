"""A cold room behind a simulated controller. It works by the roles in the profile, never by the model."""

import math
import random
from datetime import timedelta
from decimal import Decimal

from ..controller.clock import clock_time
from ..controller.readings import role_is_on
from .device import Device

OUTSIDE = 22.0
# Degrees a minute, or the share of a difference that is made up in a minute.
COOLING, WALL_LEAK, DOOR_LEAK, DEFROST_HEAT, DEFROST_SPILL, COIL_FOLLOWS = 0.5, 0.005, 0.02, 3.0, 0.05, 0.4
DOOR_ALARM_AFTER = 10.0


class ColdRoom:
    def __init__(self, device: Device, seed: int = 0) -> None:
        self.device, self._random = device, random.Random(seed)
        self.temperature = self._get("setpoint", 2) + self._random.uniform(0, 2)
        self.cooling_works = True
        self.door_minutes = 0.0
        """How much longer the door stays open."""
        self._coil = self.temperature - 3
        self._cooling = self._random.random() < 0.5
        self._since_defrost = self._random.uniform(0, 0.9) * 60 * self._get("defrost_interval", 6)
        self._defrosting = self._dripping = self._door_open_for = self._outside_limits = 0.0
        self._minutes = 0.0
        self.advance(0)

    def advance(self, seconds: float) -> None:
        """Steps of a minute or less keep it stable."""
        minutes, device = seconds / 60, self.device
        self._minutes += minutes
        standby = self._switch("standby")
        defrost = self._run_defrost(minutes, standby)
        door = self._run_door(minutes)
        setpoint = self._get("setpoint", 2)
        if self.temperature <= setpoint or self.temperature >= setpoint + self._get("differential", 2):
            self._cooling = self.temperature > setpoint
        compressor = self._cooling and not (standby or defrost or self._dripping)
        cold = compressor and self.cooling_works
        leak = (WALL_LEAK + DOOR_LEAK * door) * (OUTSIDE - self.temperature)
        self.temperature += minutes * (leak - COOLING * cold + DEFROST_SPILL * defrost)
        self._coil += minutes * (DEFROST_HEAT if defrost else COIL_FOLLOWS * (self.temperature - 8 * cold - self._coil))
        states = {
            "compressor": compressor,
            "fans": compressor,
            "valve": compressor,
            "run_request": compressor,
        }
        states |= {"defrost": defrost, "drip": self._dripping > 0, "door": door, "standby_state": standby}
        states |= {"light": door or self._switch("light"), "aux": self._switch("aux")}
        for name, on in states.items():
            device.set_bit(name, on)
        self._show_probes(compressor)
        self._raise_alarms(minutes)

    def tick_clock(self, seconds: float) -> None:
        device = self.device
        device.seconds += seconds
        if device.seconds >= 60 and device.profile.of_kind("clock"):
            whole, device.seconds = divmod(device.seconds, 60)
            if time := clock_time(device.profile, device.words):
                device.set_clock(time + timedelta(minutes=whole))

    def _switch(self, command: str) -> bool:
        bit = self.device.profile.commands.get(command)
        return bool(bit and bit.is_on(self.device.words))

    def _run_defrost(self, minutes: float, standby: bool) -> bool:
        self._since_defrost += minutes
        self._dripping = max(0.0, self._dripping - minutes)
        on = self._switch("defrost") or 0 < 60 * self._get("defrost_interval", 0) < self._since_defrost
        done = self._coil >= self._get("defrost_end", 15) or self._defrosting >= self._get("defrost_limit", 25)
        if on:
            self._since_defrost = 0.0
            self._defrosting += minutes
        if standby or done or not on:
            self._dripping = self._get("drip_time", 0) if self._defrosting else self._dripping
            self._defrosting, on = 0.0, False
        self.device.set_bit("defrost_forced", on)
        return on

    def _run_door(self, minutes: float) -> bool:
        if self._random.random() < minutes / 120:
            self.door_minutes = max(self.door_minutes, self._random.uniform(0.5, 3))
        is_open = self.door_minutes > 0
        self.door_minutes = max(0.0, self.door_minutes - minutes)
        self._door_open_for = self._door_open_for + minutes if is_open else 0.0
        self.device.set_bit("door_alarm", self._door_open_for > DOOR_ALARM_AFTER)
        return is_open

    def _show_probes(self, running: bool) -> None:
        ripple = math.sin(self._minutes)
        superheat = self._get("superheat_setpoint", 6) + 0.6 * ripple if running else 2.0
        evaporating = self._coil - 2
        opening = 45 + 10 * ripple if running else 0
        remote = self.device.profile.with_role("remote_opening")
        if remote and remote.needs and remote.needs.holds(self.device.words):
            opening = self._get("remote_opening", 0)
        opening = self._get("forced_opening", 0) or opening
        values = {"temperature": self.temperature, "evaporator": self._coil, "superheat": superheat}
        values |= {"evaporating": evaporating, "suction": evaporating + superheat, "opening": opening}
        values |= {"pressure": 6 * math.exp(evaporating / 30) - 1, "position": 48 * opening}
        others = {"°C": self.temperature + 0.3, "%RH": 85 + 2 * ripple, "bar": 14 + ripple}
        for probe in self.device.profile.of_kind("probe"):
            variant = probe.as_configured(self.device.words) or probe
            if probe.number in self.device.words:
                steps = round(values.get(probe.role, others.get(variant.unit, 0)) / float(variant.scale))
                self.device.words[probe.number] = steps & 0xFFFF

    def _raise_alarms(self, minutes: float) -> None:
        warm = self.temperature > self._get("alarm_high", math.inf)
        cold = self.temperature < self._get("alarm_low", -math.inf)
        self._outside_limits = self._outside_limits + minutes if warm or cold else 0.0
        raised = self._outside_limits > self._get("alarm_delay", 0)
        device = self.device
        is_new = raised and not any(role_is_on(device.profile, r, device.words) for r in ("too_warm", "too_cold"))
        device.set_bit("too_warm", warm and raised)
        device.set_bit("too_cold", cold and raised)
        if is_new:
            self._put("alarm_code", 16 if warm else 8)
            self._put("alarm_count", min(99, self._get("alarm_count", 0) + 1))
            self._put("alarm_peak", self.temperature)
            for part in ("year", "month", "day", "hour", "minute"):
                self._put(f"alarm_{part}", self._get(part, 1))
        if raised:
            self._put("alarm_peak", (max if warm else min)(self.temperature, self._get("alarm_peak", 0)))
            self._put("alarm_duration", min(99, self._outside_limits // 60))

    def _get(self, role: str, otherwise: float) -> float:
        register = self.device.profile.with_role(role)
        word = self.device.words.get(register.number) if register else None
        return otherwise if register is None or word is None else float(register.value(word))

    def _put(self, role: str, value: float) -> None:
        if register := self.device.profile.with_role(role):
            self.device.words[register.number] = register.word(Decimal(round(value)))
