"""Lights and reads a chain that is not understood yet, with no more current than its file allows.

Any trim may reach any output, so all outputs are held to the lowest current in the file. Until the
trims are proved to arrive, the PWM level is lowered as if they were at their highest.
"""

from collections.abc import Callable, Collection
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.commissioning.survey import SetupRequest, Survey
from dm16x_bridge.config.model import Chain
from dm16x_bridge.frames import frame_of
from dm16x_bridge.hardware.chips.driver import Driver, unpack
from dm16x_bridge.hardware.chips.settings import ChainSettings
from dm16x_bridge.output.limiter import CurrentLimiter

Connect = Callable[[Chain, ExitStack], Driver]
Bits = NDArray[np.uint8]
LOW_CURRENT = 1 / 8  # The share of Rext's current that a chain with no stated current gets.
_GROUP_SHARE = 1 / 4  # The share of the allowed level at which many LEDs are lit together.
_CAREFUL_HZ = 1_000_000
_FRAME_REPEATS = 3  # Not every chain can report a lost latch pulse, so frames are repeated.
# A chip with another length of word cuts a level in two. Neither part of this is above 2/3.
_EVERY_SECOND_BIT = 0xAAAA


class TestBench:
    """Holds a chain's devices while it is checked, and decides how bright a test light is."""

    def __init__(
        self, job: SetupRequest, survey: Survey, connect: Connect, sleep: Callable[[float], object]
    ) -> None:
        wiring = job.chain.wiring
        is_scanned = job.chain.settings.matrix is not None  # A slow clock would dim its rows.
        self.speed_hz = wiring.speed_hz if is_scanned else min(wiring.speed_hz, _CAREFUL_HZ)
        self.frame = b""  # The frame that is showing.
        self._job = job
        self._survey = survey
        self._connect = connect
        self._sleep = sleep
        self._devices = ExitStack()
        self._driver: Driver | None = None
        self._is_started = False

    @property
    def driver(self) -> Driver:
        return self._driver or self.open()

    def open(self, speed_hz: int | None = None, **changes: Any) -> Driver:
        """Opens the devices anew, with the settings found so far and `changes` on top."""
        self.close()
        configured = self._job.chain
        wiring = replace(configured.wiring, speed_hz=speed_hz or self.speed_hz)
        chain = replace(configured, settings=self._safe_settings(changes), wiring=wiring)
        self._driver = self._connect(chain, self._devices)
        self._survey.reached_devices = True
        return self._driver

    def start(self, **changes: Any) -> Driver:
        """Opens the devices as `open` does, and sends the settings and a dark frame."""
        driver = self.open(**changes)
        self._is_started = True
        self.frame = driver.dark
        driver.start(driver.dark)
        self._sleep(2 * driver.settle_s)  # A mode command can light an output for a PWM period.
        return driver

    def close(self) -> None:
        """Leaves the chips dark, and releases the devices."""
        driver = self._driver
        was_started = self._is_started
        self._driver = None
        self._is_started = False
        with self._devices:
            if driver and was_started:
                with suppress(OSError):
                    driver.recover(driver.dark)  # An interruption may have cut a call short.
                driver.stop(hold=False)

    def light(self, outputs: Collection[int] = ()) -> None:
        """Lights these outputs, and no others, for the owner to look at."""
        level = self.highest_level(outputs, LOW_CURRENT if self._job.is_new else 1.0)
        if len(outputs) > 1 and not self._job.is_new:
            level *= _GROUP_SHARE
        self.show(outputs, int(level))

    def show(self, outputs: Collection[int], level: int) -> None:
        """Lights these outputs at one level, and waits until the chips show it."""
        if self._survey.chip_is_unsure:
            level &= _EVERY_SECOND_BIT
        levels = np.zeros(self.driver.settings.outputs)
        levels[list(outputs)] = level
        self.frame = frame_of(levels)
        for _ in range(_FRAME_REPEATS):
            self.driver.show(self.frame)
        self._sleep(2 * self.driver.settle_s)

    def highest_level(self, outputs: Collection[int], share: float = 1.0) -> float:
        """Returns the level that keeps to the budget, and to a `share` of the file's currents."""
        settings = self.driver.settings
        configured = self._job.chain
        allowed = share * _trim_product(configured.settings, min)
        possible = _trim_product(settings, max)
        if "trims_reversed" in settings.spec.features and not self._survey.trims_arrive:
            possible = (settings.spec.max_global_brightness or 0) + 1  # The highest it may be at.
        level = 0.0
        if possible:
            level = settings.top * min(allowed / possible, 1.0)
        budget_ma = configured.policy.budget_ma
        full_ma = CurrentLimiter(settings, configured.policy).full_ma
        if budget_ma is None or full_ma is None or not outputs:
            return level
        worst_ma = len(outputs) * float(full_ma.max()) * possible / _trim_product(settings, max)
        return min(level, settings.top * budget_ma / worst_ma)

    @property
    def drawn_ma(self) -> float | None:
        return CurrentLimiter(self.driver.settings, self._job.chain.policy).current_ma(self.frame)

    def registers(self, readings: int) -> list[bytes]:
        """Reads the status of the light that shows now, several times."""
        self.driver.show(self.frame)
        size = self.driver.chip_bytes * self.driver.settings.count
        found = []
        for _ in range(readings):
            self._sleep(self.driver.settle_s / 3)
            found.append(self.driver.exchange(self.frame, b"")[:size])
        return found

    def status(self) -> Bits:
        """Returns a row of bits for each chip, as most of three readings have them."""
        rows = [unpack(register, self.driver.settings.count) for register in self.registers(3)]
        return np.asarray(np.sum(rows, axis=0) >= 2, np.uint8)

    def _safe_settings(self, changes: dict[str, Any]) -> ChainSettings:
        """Returns the settings found so far, with every trim at a safe value unless it is given."""
        settings = replace(self._survey.settings, dither=False, one_shot=False, **changes)
        spec = settings.spec
        configured = self._job.chain.settings
        brightness = min(configured.global_brightness, default=0)
        dot = min(configured.dot_correction, default=0)
        if "layout" in spec.features and not self._survey.trims_arrive:
            # All ones is the only trim that means the same in every layout.
            brightness = spec.max_global_brightness or 0
            dot = spec.max_dot_correction or 0
        elif self._job.is_new and self._survey.trims_arrive:
            brightness = min(brightness, round(spec.trim_steps * LOW_CURRENT) - spec.trim_offset)
        groups = 3 if spec.rext_pins == 3 else settings.count
        trims: dict[str, Any] = {
            "global_brightness": (brightness,) * groups if configured.global_brightness else (),
            "dot_correction": (dot,) * settings.pins if configured.dot_correction else (),
        }
        return replace(settings, **{key: changes.get(key, trims[key]) for key in trims})


def _trim_product(settings: ChainSettings, pick: Callable[[tuple[int, ...]], int]) -> int:
    """Returns a figure in proportion to the current of the lowest or the highest trims."""
    product = 1
    for trims in (settings.global_brightness, settings.dot_correction):
        if trims:
            product *= pick(trims) + settings.spec.trim_offset
    return product
