"""Holds what is known about one chain's LEDs and heat."""

import math
from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np

from dm16x_bridge.frames import Frame, Levels, levels_of
from dm16x_bridge.hardware.chips.driver import Flags, StatusReading
from dm16x_bridge.hardware.chips.settings import ChainSettings
from dm16x_bridge.health.debouncer import PROOF_DUTY, Debouncer

Fault = tuple[int, str]  # An output, and "open" or "short".

_QUIET_READINGS = 200  # A link counts as noisy until this many readings have been clean.


class FaultTable:
    """Holds the evidence on each output's faults and on each chip's heat."""

    def __init__(self, settings: ChainSettings, faults: Iterable[Fault] = ()) -> None:
        self._settings = settings
        self._proof_level = math.ceil(PROOF_DUTY / settings.top_duty * settings.top)
        self.outputs = {kind: Debouncer(settings.outputs) for kind in settings.spec.detects}
        self.alarm, self.critical, self.shutdown = (Debouncer(settings.count) for _ in range(3))
        self._all = [*self.outputs.values(), self.alarm, self.critical, self.shutdown]
        self.unused: Flags = np.zeros(settings.outputs, bool)
        self._kind = "open"
        self._noisy_for = 0
        for output, kind in faults:
            if kind in self.outputs and output < settings.outputs:
                self.outputs[kind].faulty[output] = True

    @property
    def revision(self) -> int:
        return sum(evidence.revision for evidence in self._all)

    def wants_readings(self, *, to_prove: bool) -> bool:
        """Whether a few more would settle a fault or, with `to_prove`, an untested output."""
        flag = self.alarm if self._kind == "open" else self.shutdown
        leds = self.outputs.get(self._kind, flag)
        return flag.suspecting or flag.proving or leds.suspecting or (to_prove and leds.proving)

    @property
    def is_cool(self) -> bool:
        """Whether a reading with no flag set has nothing to tell about heat."""
        return self.alarm.all_good and not self.alarm.suspecting and self._kind == "open"

    @property
    def faults(self) -> list[Fault]:
        return sorted(
            (int(output), kind)
            for kind, evidence in self.outputs.items()
            for output in np.flatnonzero(evidence.faulty)
        )

    def untested(self, kind: str = "open", *, blind: bool = False) -> Flags:
        known = np.zeros(self._settings.outputs, bool)
        for tested_kind, evidence in self.outputs.items():
            known |= evidence.faulty | (evidence.good & (tested_kind == kind and not blind))
        return ~known

    def thermal(self) -> list[str]:
        states = [self.shutdown.faulty, self.alarm.faulty, self.alarm.good]
        return [str(state) for state in np.select(states, ["shutdown", "alarm", "ok"], "unknown")]

    def leave_out(self, unused: Flags) -> None:
        """Nothing is known, now or later, about outputs that have no LED to watch."""
        if not np.array_equal(unused, self.unused):
            self.unused = unused
            for evidence in self.outputs.values():
                evidence.drop(unused)

    def note_noise(self) -> None:
        self._noisy_for = _QUIET_READINGS

    def weigh(self, reading: StatusReading, kind: str, lit: Sequence[Frame]) -> None:
        """`lit` holds each frame that the outputs may have been showing at the reading's latch."""
        self._kind = kind
        self._noisy_for = _QUIET_READINGS if reading.noisy else max(self._noisy_for - 1, 0)
        flags = [reading.alarm, reading.critical, reading.shutdown]
        for evidence, flag in zip((self.alarm, self.critical, self.shutdown), flags, strict=True):
            if flag is not None:
                evidence.add(flag)
        if reading.shutdown is None and self.shutdown.faulty.any():
            # A chip restarts at the temperature at which its alarm ends.
            self.shutdown.forget(faults=self.alarm.good & ~_or_false(reading.alarm))
        if reading.faulty is None:
            return
        proof = self._proof(lit)
        # A chip that has shut down drives nothing, and calls every output normal. A DM63x shows
        # one flag at a time and stays down until its alarm ends, so any heat rules it out.
        if reading.shutdown is not None and "short" not in self.outputs:
            maybe_down = _or_false(reading.shutdown)
        else:
            maybe_down = self.alarm.faulty | _or_false(reading.alarm) | _or_false(reading.shutdown)
        if np.any(maybe_down):
            proof &= ~np.repeat(maybe_down, self._settings.spec.outputs)
        hit = reading.faulty & ~self.unused & (reduce(np.maximum, map(levels_of, lit)) > 0)
        before = self.outputs[kind].revision
        self.outputs[kind].add(hit, proof, strict=self._noisy_for > 0)
        if self.outputs[kind].revision != before:
            self._rule_out_others(kind)

    def learns_from_normal(self, lit: Sequence[Frame]) -> bool:
        """Whether a reading in which no bit stands out would be evidence of anything new."""
        leds = self.outputs.get("open")
        if leds is None or leds.suspecting or not self.is_cool:
            return True
        return not leds.all_good and bool((self._proof(lit) > leds.good).any())

    def weigh_normal(self, lit: Sequence[Frame], dark: Frame) -> None:
        """For a reading of opens in which no bit stands out, while `is_cool`."""
        self._noisy_for = max(self._noisy_for - 1, 0)
        leds = self.outputs["open"]
        if leds.suspecting or leds.proving or not (leds.all_good or lit[-1] == dark):
            leds.add_normal(self._proof(lit))

    def adopt(self, newer: "FaultTable") -> None:
        for evidence, other in zip(self._all, newer._all, strict=True):
            used = ~self.unused if evidence in self.outputs.values() else True
            evidence.decide(faulty=other.faulty & used, good=other.good & used)

    def lose_sight(self) -> None:
        """Status no longer comes back. Known LED faults stay; all else is unknown."""
        for evidence in self._all:
            evidence.forget(faults=evidence not in self.outputs.values())

    def _proof(self, lit: Sequence[Frame]) -> Flags:
        lowest: Levels = reduce(np.minimum, map(levels_of, lit))
        return (lowest >= self._proof_level) > self.unused

    def _rule_out_others(self, kind: str) -> None:
        """An LED cannot be both open and shorted, so the newer finding stands."""
        found = self.outputs[kind].faulty
        for other in self.outputs.values():
            if other is not self.outputs[kind]:
                other.decide(faulty=np.zeros_like(found), good=found)


def _or_false(flags: Flags | None) -> Flags | np.bool_:
    return np.False_ if flags is None else flags
