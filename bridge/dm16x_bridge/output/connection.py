"""Joins a chain's driver to Linux's devices, or to simulated chips."""

import os
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing

from dm16x_bridge.chips.catalog import CHIPS, driver_for
from dm16x_bridge.chips.driver import Driver
from dm16x_bridge.chips.settings import Settings
from dm16x_bridge.config.model import BITBANG, Chain
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.simulator.chain import Board, SimulatedChain
from dm16x_bridge.simulator.controller import SimulatedSpi
from dm16x_bridge.wire.bitbang import BitBangBus
from dm16x_bridge.wire.devices import explained
from dm16x_bridge.wire.pins import Lines, Spi


def simulated_board(
    settings: Settings, clock: Callable[[], float] = time.monotonic
) -> SimulatedChain:
    """The board that the settings describe: its chips, its oscillator and its rows."""
    matrix = settings.matrix
    board = Board(
        chips=settings.count,
        gck_hz=settings.pwm_clock_hz,
        rows=matrix.rows if matrix else 0,
        rows_active_high=bool(matrix and matrix.active_high),
        reports_product=settings.bank0_is_image,
        bit_map=settings.layout.lowest_bits(),
    )
    return CHIPS[settings.spec.name].simulator.on_board(board, clock)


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
