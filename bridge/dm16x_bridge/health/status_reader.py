"""Pairs each status that comes back with the frames that were lit, and passes it on."""

import math

from dm16x_bridge.frames import Frame
from dm16x_bridge.hardware.chips.driver import Driver, StatusReading
from dm16x_bridge.health.fault_table import FaultTable
from dm16x_bridge.health.link import MARKER_BYTES, LatchCheck, LinkCheck

_MAX_INVALID_READINGS = 3  # In a row, before the status bits are given up on.


class StatusReader:
    """Decodes a chain's status, once the link and the latch are proved for that reading."""

    def __init__(self, driver: Driver) -> None:
        self.link = LinkCheck()
        self.latch = LatchCheck(driver)
        self.status_problem: str | None = None  # Why the status bits are not believed.
        self.lost_settings = False  # Whether the chips need their settings again.
        self._driver = driver
        self._invalid_readings = 0
        self._lasting_problem: str | None = None
        self._was_unexpected = False
        self._marker_was_lost = False
        self._was_unlatched = False
        # Frames that may still be lit, each with the time by which it has surely gone.
        self._fading: list[tuple[Frame, float]] = []
        self._latched: Frame = driver.dark
        self._is_settled = False  # Whether the last latch came after any disturbance had passed.
        self._settled_from = -math.inf

    @property
    def state(self) -> str:
        """The state of the link and the latch together: "unknown", "ok" or "broken"."""
        return "broken" if self.latch.unlatched else self.link.state

    @property
    def has_readback(self) -> bool:
        """Whether the status comes back and can be believed."""
        return self.state == "ok" and self.status_problem is None

    @property
    def pending(self) -> bool:
        """Whether a few more readings could change `has_readback`."""
        return (
            self.link.pending
            or self.latch.pending
            or 0 < self._invalid_readings < _MAX_INVALID_READINGS
        )

    def disprove(self, reason: str) -> None:
        """Stops believing the status bits, until the chain is set up anew."""
        self.status_problem = reason
        self._lasting_problem = reason

    def note_latch(self, frame: Frame, began: float, ended: float) -> None:
        """Notes a latch that fell between these two times."""
        if frame is not self._latched:
            self._fading.append((self._latched, ended + self._driver.settle_s))
            self._latched = frame
        while self._fading and self._fading[0][1] <= began:
            self._fading.pop(0)
        self._is_settled = began >= self._settled_from

    def note_disturbance(self, now: float) -> None:
        """Notes a probe or a mode command, after which the next status describes no known frame."""
        self._is_settled = False
        self._settled_from = now + self._driver.settle_s

    def read(
        self, received: bytes, frame: Frame, now: float, fault_table: FaultTable, *, judge: bool
    ) -> None:
        """Takes the bytes that came out while `frame` went in. Call it before `note_latch`.

        Without `judge`, it checks only the link and the power, and not the LEDs or the heat.
        """
        if not self._link_was_whole(received[-MARKER_BYTES:], fault_table):
            return
        judge &= self._is_settled and self.link.state == "ok"
        register = received[:-MARKER_BYTES]
        latched = self._latched
        lit = [*(old for old, _ in self._fading), latched]
        normal = self._driver.is_normal(register, latched)
        tells_nothing_new = normal and self._is_settled and not fault_table.learns_from_normal(lit)
        if not tells_nothing_new or self.latch.is_due(now):
            proved = self.latch.prove(register, latched, frame, now)
            if self.latch.unlatched:  # Then a setting may not have arrived either.
                self._driver.settings_delivered = False
                self._was_unlatched = True
                return
            if proved is None:
                return
            if proved[1] is not latched:  # The chips were read again, with a twin of the frame.
                register, latched = proved
                lit.append(frame)
                normal = self._driver.is_normal(register, latched)
        if self._was_unlatched:
            self._was_unlatched = False
            self.lost_settings = True
            return
        if normal and fault_table.is_cool:
            self._was_unexpected = False
            self._invalid_readings = 0
            if judge:
                fault_table.add_normal_reading(lit, self._driver.dark)
            return
        reading = self._driver.decode(register, latched)
        if not self._is_believable(reading):
            fault_table.note_noise()
        elif judge:
            fault_table.add_reading(reading, self._driver.detecting, lit)

    def _link_was_whole(self, marker: bytes, fault_table: FaultTable) -> bool:
        """Checks the marker, and returns whether both it and the one before it came back."""
        errors = self.link.check(marker)
        if errors != 0:
            fault_table.note_noise()
        was_lost = self._marker_was_lost
        self._marker_was_lost = errors is None
        if was_lost and errors is not None:
            self.lost_settings = True  # The chain may have been without power meanwhile.
        return errors is not None and not was_lost

    def _is_believable(self, reading: StatusReading) -> bool:
        """Notes a loss of power or an invalid status, and returns whether there is neither."""
        # Only the first of a run counts: real chips that always read so must not be reset for ever.
        lost_power = reading.unexpected and not self._was_unexpected
        self._was_unexpected = reading.unexpected
        self.lost_settings |= lost_power
        self._invalid_readings = self._invalid_readings + 1 if reading.problem else 0
        self.status_problem = self._lasting_problem
        if not self.status_problem and self._invalid_readings >= _MAX_INVALID_READINGS:
            self.status_problem = reading.problem
        return not (lost_power or reading.problem or self.status_problem)
