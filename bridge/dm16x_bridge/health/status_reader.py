"""Pairs each register that comes back with the light that it describes, and judges it."""

import math
from collections import deque

from dm16x_bridge.frames import Frame
from dm16x_bridge.hardware.chips.driver import Driver
from dm16x_bridge.health.fault_table import FaultTable
from dm16x_bridge.health.link import MARKER_BYTES, LatchCheck, LinkCheck

_DOUBTS = 3  # In a row, before the status bits are given up on.


class StatusReader:
    """Decodes a chain's status, once the link and the latch are proved for that reading."""

    def __init__(self, driver: Driver) -> None:
        self.link, self.latch = LinkCheck(), LatchCheck(driver)
        self.doubt: str | None = None
        self.lost_settings = False
        self._driver = driver
        self._doubts = 0
        self._disproved: str | None = None
        self._unexpected = False
        self._missed = self._was_unlatched = False
        # Frames that may still be lit, each with the time by which it has surely gone.
        self._fading: deque[tuple[Frame, float]] = deque()
        self._latched: Frame = driver.dark
        self._known = False  # Whether the last latch can have seen no other frame.
        self._known_from = -math.inf

    @property
    def state(self) -> str:
        """Of the whole link, the latch included."""
        return "broken" if self.latch.unlatched else self.link.state

    @property
    def has_readback(self) -> bool:
        return self.state == "ok" and self.doubt is None

    @property
    def pending(self) -> bool:
        return self.link.pending or self.latch.pending or 0 < self._doubts < _DOUBTS

    def disprove(self, reason: str) -> None:
        """The status bits are not believed again until the chain is set up anew."""
        self.doubt = self._disproved = reason

    def latched(self, frame: Frame, began: float, ended: float) -> None:
        """Notes a latch that fell between these two times."""
        if frame is not self._latched:
            self._fading.append((self._latched, ended + self._driver.settle_s))
            self._latched = frame
        while self._fading and self._fading[0][1] <= began:
            self._fading.popleft()
        self._known = began >= self._known_from

    def disturbed(self, now: float) -> None:
        """After a probe or a mode command, the register and the light are not what we sent."""
        self._known, self._known_from = False, now + self._driver.settle_s

    def read(
        self, received: bytes, frame: Frame, now: float, fault_table: FaultTable, *, judge: bool
    ) -> None:
        """Takes what came out as `frame` went in. Call it before `latched`.

        Unless `judge`, only the link and the power are checked.
        """
        errors = self.link.check(received[-MARKER_BYTES:])
        if errors != 0:
            fault_table.note_noise()
        if errors is None:
            self._missed = True
            return
        if self._missed:
            self._missed, self.lost_settings = False, True
            return
        judge &= self._known and self.link.state == "ok"
        register, latched = received[:-MARKER_BYTES], self._latched
        lit = [*(old for old, _ in self._fading), latched]
        normal = self._driver.is_normal(register, latched)
        is_quiet = normal and self._known and not fault_table.learns_from_normal(lit)
        if not is_quiet or self.latch.is_due(now):
            proved = self.latch.prove(register, latched, frame, now)
            if self.latch.unlatched:  # Then a setting may not have arrived either.
                self._driver.settings_assured = False
                self._was_unlatched = True
                return
            if proved is None:
                return
            if proved[1] is not latched:
                register, latched = proved
                lit.append(frame)
                normal = self._driver.is_normal(register, latched)
        if self._was_unlatched:
            self._was_unlatched, self.lost_settings = False, True
            return
        if normal and fault_table.is_cool:
            self._unexpected, self._doubts = False, 0
            if judge:
                fault_table.weigh_normal(lit, self._driver.dark)
            return
        reading = self._driver.decode(register, latched)
        # Only the first of a run counts: real chips that always read so must not be reset for ever.
        surprise, self._unexpected = reading.unexpected and not self._unexpected, reading.unexpected
        self.lost_settings |= surprise
        self._doubts = self._doubts + 1 if reading.doubt else 0
        self.doubt = self._disproved or (reading.doubt if self._doubts >= _DOUBTS else None)
        if surprise or reading.doubt or self.doubt:
            fault_table.note_noise()
        elif judge:
            fault_table.weigh(reading, self._driver.detecting, lit)
