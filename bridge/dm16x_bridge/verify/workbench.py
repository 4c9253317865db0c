"""Lights and reads a chain whose layout is in doubt, with no more current than its file allows."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.chips.driver import Driver, unpack
from dm16x_bridge.chips.settings import Settings
from dm16x_bridge.config.model import Chain
from dm16x_bridge.frames import frame_of
from dm16x_bridge.output.limiter import Limiter

Connect = Callable[[Chain, ExitStack], Driver]
Bits = NDArray[np.uint8]
_CAREFUL_HZ = 1_000_000


class Workbench:
    def __init__(self, chain: Chain, connect: Connect, sleep: Callable[[float], object]) -> None:
        self.stated = chain
        self.speed_hz = min(chain.wiring.speed_hz, _CAREFUL_HZ)
        self.settings = _with_lowest_trims(chain.settings, chain.settings.count)
        self.most_duty = 1.0
        self._connect, self._sleep = connect, sleep
        self._devices = ExitStack()
        self._driver: Driver | None = None
        self._is_started = False
        self._frame = b""

    @property
    def driver(self) -> Driver:
        return self._driver or self.open()

    def open(self, speed_hz: int | None = None, **changes: Any) -> Driver:
        """Opens the devices anew, with the settings as they stand but for `changes`."""
        self.close()
        wiring = replace(self.stated.wiring, speed_hz=speed_hz or self.speed_hz)
        chain = replace(self.stated, settings=replace(self.settings, **changes), wiring=wiring)
        self._driver = self._connect(chain, self._devices)
        return self._driver

    def start(self, **changes: Any) -> Driver:
        driver = self.open(**changes)
        self._is_started, self._frame = True, driver.dark
        driver.start(driver.dark)
        return driver

    def close(self) -> None:
        """Leaves the chips dark."""
        driver, was_started = self._driver, self._is_started
        self._driver, self._is_started = None, False
        with self._devices:
            if driver and was_started:
                with suppress(OSError):
                    driver.recover(driver.dark)  # An interruption may have cut a call short.
                driver.stop(hold=False)

    def learn(self, **changes: Any) -> None:
        settings = replace(self.settings, **changes)
        self.settings = _with_lowest_trims(settings, settings.count)

    def light(self, outputs: Iterable[int] = (), share: float = 1.0) -> None:
        settings = self.driver.settings
        levels = np.zeros(settings.outputs)
        levels[list(outputs)] = settings.top * share * self.most_duty
        self._frame = Limiter(settings, self.stated.policy).limit(frame_of(levels), 0.0)
        self.driver.show(self._frame)
        self._sleep(2 * self.driver.settle_s)

    @property
    def drawn_ma(self) -> float | None:
        return Limiter(self.driver.settings, self.stated.policy).current_ma(self._frame)

    def registers(self, readings: int) -> Sequence[bytes]:
        """The status of the light that shows now."""
        self.driver.show(self._frame)
        found = []
        for _ in range(readings):
            self._sleep(self.driver.settle_s / 3)
            found.append(self.driver.exchange(self._frame, b""))
        return found

    def status(self) -> Bits:
        """A row of bits for each chip, as most of a few readings have them."""
        rows = [unpack(register, self.settings.count) for register in self.registers(3)]
        return np.asarray(np.sum(rows, axis=0) >= 2, np.uint8)

    @property
    def frame(self) -> bytes:
        return self._frame


def _with_lowest_trims(settings: Settings, count: int) -> Settings:
    """Then no output gets more than its own current, whichever output a trim reaches."""
    by_color = settings.spec.rext_pins == 3
    brightness = sorted(settings.global_brightness)[:1] * (3 if by_color else count)
    dots = sorted(settings.dot_correction)[:1] * count * settings.spec.outputs
    return replace(
        settings,
        global_brightness=tuple(brightness),
        dot_correction=tuple(dots),
        dither=False,
        one_shot=False,
    )
