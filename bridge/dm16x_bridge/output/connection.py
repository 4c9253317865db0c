"""Joins a chain's driver to Linux's devices, or to simulated chips."""

import os
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing

from dm16x_bridge.chips.catalog import driver_for
from dm16x_bridge.chips.driver import Driver
from dm16x_bridge.chips.settings import Settings
from dm16x_bridge.config.model import BITBANG, Chain
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.simulator.chain import SimulatedChain
from dm16x_bridge.simulator.controller import SimulatedSpi
from dm16x_bridge.simulator.dm63x import SimulatedDm633, SimulatedDm634
from dm16x_bridge.simulator.dm163 import SimulatedDm163, SimulatedMatrix
from dm16x_bridge.simulator.dm164 import BitMap, SimulatedDm164
from dm16x_bridge.wire.bitbang import BitBangBus
from dm16x_bridge.wire.devices import explained
from dm16x_bridge.wire.pins import Lines, Spi

_CHIPS: dict[str, type[SimulatedChain]] = {
    "dm163": SimulatedDm163,
    "dm164": SimulatedDm164,
    "dm633": SimulatedDm633,
    "dm634": SimulatedDm634,
}


def simulated_board(
    settings: Settings, clock: Callable[[], float] = time.monotonic
) -> SimulatedChain:
    """The board that the settings describe: its chips, its oscillator and its rows."""
    board = (SimulatedMatrix if settings.matrix else _CHIPS[settings.spec.name])(
        settings.count, clock
    )
    if isinstance(board, SimulatedDm163):
        board.reports_product = settings.bank0_is_image
    if isinstance(board, SimulatedMatrix) and settings.matrix:
        board.rows, board.active_high = settings.matrix.rows, settings.matrix.active_high
    if isinstance(board, SimulatedDm164 | SimulatedDm634) and settings.pwm_clock_hz:
        board.gck_hz = settings.pwm_clock_hz
    if isinstance(board, SimulatedDm164):
        layout = settings.layout
        rows = layout.dot_correction, layout.global_brightness, layout.echo, layout.open
        dots, colors, echo, opens = (
            r.bits(n, 1) for r, n in zip(rows, (24, 3, 24, 24), strict=True)
        )
        board.bit_map = BitMap(dots, colors, echo, opens, layout.t130, layout.t170, layout.shutdown)
    return board


def connect_board(settings: Settings, board: SimulatedChain) -> Driver:
    driver = driver_for(settings)
    for pin, high in driver.idle_levels(settings).items():
        board.set(pin, high)
    return driver(settings, SimulatedSpi(board), board)


def check_devices(chain: Chain) -> None:
    """Raises BridgeError if a device is missing or denied. Claims and changes nothing."""
    if not chain.simulated:
        for path, kind in {chain.wiring.spi: "spi", chain.wiring.gpio: "gpio"}.items():
            if path != BITBANG:
                with explained(path, kind):
                    os.close(os.open(path, os.O_RDWR))


def connect_devices(chain: Chain, stack: ExitStack) -> Driver:
    """Closing `stack` releases the devices. Raises BridgeError, with the remedy."""
    if sys.platform != "linux":
        raise BridgeError('Real chips need Linux. Here, set "spi: simulated".')
    from dm16x_bridge.wire import pwm
    from dm16x_bridge.wire.claim import claim
    from dm16x_bridge.wire.gpio_lines import GpioLines
    from dm16x_bridge.wire.row_guard import RowGuard
    from dm16x_bridge.wire.spidev_bus import SpidevBus

    settings, wiring, driver = chain.settings, chain.wiring, driver_for(chain.settings)
    levels = driver.idle_levels(settings) | {"clock": settings.dckph_high, "data_out": False}
    spi: Spi | None = None
    if wiring.spi != BITBANG:
        stack.enter_context(claim(wiring.bus))  # Before the bus's mode and speed are touched.
        spi = stack.enter_context(closing(SpidevBus(wiring.spi, wiring.speed_hz)))
    guarded = stack.enter_context(ExitStack())  # The guard ends after the lines are released.
    lines: Lines = stack.enter_context(closing(GpioLines(wiring.gpio, wiring.pins, levels)))
    if settings.matrix:
        rows = {pin: line for pin, line in wiring.pins.items() if pin.startswith("row")}
        guarded.callback(RowGuard(wiring.gpio, rows, not settings.matrix.active_high).close)
    if wiring.pwm_clock and wiring.pwm_clock.pwm:
        pwm.start_clock(wiring.pwm_clock.pwm, wiring.pwm_clock.channel, wiring.pwm_clock.hz)
    return driver(settings, spi or BitBangBus(lines), lines)
