"""Holds what is known about one chain's LEDs and heat."""

import math
from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np

from dm16x_bridge.frames import Frame, Levels, levels_of, words_of
from dm16x_bridge.hardware.chips.driver import Flags, StatusReading
from dm16x_bridge.hardware.chips.settings import ChainSettings
from dm16x_bridge.health.debouncer import PROOF_DUTY, Debouncer

Fault = tuple[int, str]  # An output, and "open" or "short".

_QUIET_READINGS = 200  # A link counts as noisy until this many readings have been clean.


class FaultTable:
    """Collects the readings of each output's faults and of each chip's heat."""

    def __init__(self, settings: ChainSettings, faults: Iterable[Fault] = ()) -> None:
        self._settings = settings
        self._proof_level = math.ceil(PROOF_DUTY / settings.top_duty * settings.top)
        self.outputs = {kind: Debouncer(settings.outputs) for kind in settings.spec.detects}
        self.alarm = Debouncer(settings.count)
        self.critical = Debouncer(settings.count)
        self.shutdown = Debouncer(settings.count)
        self._debouncers = [*self.outputs.values(), self.alarm, self.critical, self.shutdown]
        self.unused: Flags = np.zeros(settings.outputs, bool)
        self._detecting = "open"
        self._noisy_readings_left = 0
        for output, kind in faults:
            if kind in self.outputs and output < settings.outputs:
                self.outputs[kind].faulty[output] = True

    @property
    def revision(self) -> int:
        """A number that rises whenever anything in the table changes."""
        return sum(debouncer.revision for debouncer in self._debouncers)

    def wants_readings(self, *, to_prove: bool) -> bool:
        """Whether a few more would settle a fault or, with `to_prove`, prove an LED good."""
        heat = self.alarm if self._detecting == "open" else self.shutdown
        if heat.fault_pending or heat.good_pending:
            return True
        leds = self.outputs.get(self._detecting)
        return leds is not None and (leds.fault_pending or (to_prove and leds.good_pending))

    @property
    def is_cool(self) -> bool:
        """Whether every chip is known to be cool, so that a normal reading says nothing new on
        heat.
        """
        return self.alarm.all_good and not self.alarm.fault_pending and self._detecting == "open"

    @property
    def faults(self) -> list[Fault]:
        return sorted(
            (int(output), kind)
            for kind, debouncer in self.outputs.items()
            for output in np.flatnonzero(debouncer.faulty)
        )

    def untested(self, kind: str = "open", *, link_broken: bool = False) -> Flags:
        """Marks the outputs that have no known fault, and are not known to be free of this kind."""
        known = np.zeros(self._settings.outputs, bool)
        for tested_kind, debouncer in self.outputs.items():
            known |= debouncer.faulty
            if tested_kind == kind and not link_broken:
                known |= debouncer.good
        return ~known

    def thermal(self) -> list[str]:
        """Returns "ok", "alarm", "shutdown" or "unknown" for each chip."""
        states = [self.shutdown.faulty, self.alarm.faulty, self.alarm.good]
        return [str(state) for state in np.select(states, ["shutdown", "alarm", "ok"], "unknown")]

    def leave_out(self, unused: Flags) -> None:
        """Forgets the outputs that have no LED, and ignores their bits from here on."""
        if not np.array_equal(unused, self.unused):
            self.unused = unused
            for debouncer in self.outputs.values():
                debouncer.drop(unused)

    def note_noise(self) -> None:
        """Notes a corrupted reading. For a while, a fault then needs its readings in a row."""
        self._noisy_readings_left = _QUIET_READINGS

    def add_reading(self, reading: StatusReading, kind: str, lit: Sequence[Frame]) -> None:
        """Counts one decoded reading, taken while the chips detected this `kind` of fault.

        `lit` holds each frame that the outputs may have been showing at the reading's latch.
        """
        self._detecting = kind
        if reading.noisy:
            self.note_noise()
        elif self._noisy_readings_left:
            self._noisy_readings_left -= 1
        self._add_heat(reading)
        if reading.faulty is None:
            return
        proof = self._proof(lit)
        maybe_shut_down = self._maybe_shut_down(reading)
        if np.any(maybe_shut_down):
            proof &= ~np.repeat(maybe_shut_down, self._settings.spec.outputs)
        highest = reduce(np.maximum, map(levels_of, lit))
        hit = reading.faulty & ~self.unused & (highest > 0)
        leds = self.outputs[kind]
        revision_before = leds.revision
        leds.add(hit, proof, strict=self._noisy_readings_left > 0)
        if leds.revision != revision_before:
            self._rule_out_others(kind)

    def learns_from_normal(self, lit: Sequence[Frame]) -> bool:
        """Whether a reading that reports no fault would add to what is known."""
        leds = self.outputs.get("open")
        if leds is None or leds.fault_pending or not self.is_cool:
            return True
        return not leds.all_good and bool((self._proof(lit) > leds.good).any())

    def add_normal_reading(self, lit: Sequence[Frame], dark: Frame) -> None:
        """Counts a reading that reports no open LED and no heat. Call it only while `is_cool`."""
        self._noisy_readings_left = max(self._noisy_readings_left - 1, 0)
        leds = self.outputs["open"]
        is_pending = leds.fault_pending or leds.good_pending
        if is_pending or not (leds.all_good or lit[-1] == dark):
            leds.add_normal(self._proof(lit))

    def adopt(self, newer: "FaultTable") -> None:
        """Takes over what a self-test's table has decided, except for the unused outputs."""
        for debouncer, other in zip(self._debouncers, newer._debouncers, strict=True):
            used = ~self.unused if debouncer in self.outputs.values() else True
            debouncer.decide(faulty=other.faulty & used, good=other.good & used)

    def mark_unknown(self) -> None:
        """Forgets all but the known LED faults. Call it when the status stops coming back."""
        for debouncer in self._debouncers:
            debouncer.forget(faults=debouncer not in self.outputs.values())

    def _add_heat(self, reading: StatusReading) -> None:
        if reading.alarm is not None:
            self.alarm.add(reading.alarm)
        if reading.critical is not None:
            self.critical.add(reading.critical)
        if reading.shutdown is not None:
            self.shutdown.add(reading.shutdown)
        elif self.shutdown.faulty.any():
            # A chip restarts at the temperature at which its alarm ends.
            self.shutdown.forget(faults=self.alarm.good & ~_or_false(reading.alarm))

    def _maybe_shut_down(self, reading: StatusReading) -> Flags:
        """Marks the chips that may have shut down, and would then call every output normal.

        A DM63x shows one flag at a time and stays down until its alarm ends, so any heat counts.
        """
        if reading.shutdown is not None and "short" not in self.outputs:
            return reading.shutdown
        return self.alarm.faulty | _or_false(reading.alarm) | _or_false(reading.shutdown)

    def _proof(self, lit: Sequence[Frame]) -> Flags:
        """Marks the outputs in use that were bright enough for a normal bit to mean a good LED."""
        # Numpy is several times faster on words in the machine's byte order that run forwards.
        lowest: Levels = reduce(np.minimum, (words_of(frame).astype(np.uint16) for frame in lit))
        return (lowest >= self._proof_level)[::-1] > self.unused

    def _rule_out_others(self, kind: str) -> None:
        """Clears an LED's other kind of fault, since it cannot be both open and shorted."""
        found = self.outputs[kind].faulty
        for other in self.outputs.values():
            if other is not self.outputs[kind]:
                other.decide(faulty=np.zeros_like(found), good=found)


def _or_false(flags: Flags | None) -> Flags | np.bool_:
    return np.False_ if flags is None else flags
