"""Joins a chain's driver to Linux's devices, or to simulated chips."""

import os
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING

from dm16x_bridge.chips.catalog import CHIPS
from dm16x_bridge.chips.driver import Driver, MatrixDriver
from dm16x_bridge.chips.settings import Settings
from dm16x_bridge.config.model import BITBANG, Chain
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.output.scan.simulated import SimulatedScan
from dm16x_bridge.simulator.chain import Board, SimulatedChain
from dm16x_bridge.simulator.controller import SimulatedSpi
from dm16x_bridge.wire import header, pwm
from dm16x_bridge.wire.absent import Absent
from dm16x_bridge.wire.devices import DeviceKind, explained
from dm16x_bridge.wire.pins import Spi

if TYPE_CHECKING:
    from dm16x_bridge.wire.opening import Devices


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
        mirrored=settings.mirrored,
        trims_reversed=settings.trims_reversed,
    )
    return CHIPS[settings.spec.name].simulator.on_board(board, clock)


def connect_board(settings: Settings, board: SimulatedChain, spi: Spi | None = None) -> Driver:
    for pin, high in _idle_levels(settings).items():
        board.set(pin, high)
    spi = spi or SimulatedSpi(board)
    if matrix := _matrix_driver(settings):
        return matrix(settings, SimulatedScan(matrix.plan(settings), spi, board))
    return CHIPS[settings.spec.name].driver(settings, spi, board)


def connect_nothing(settings: Settings) -> Driver:
    """A driver for a chain whose devices cannot be opened yet."""
    if matrix := _matrix_driver(settings):
        return matrix(settings, Absent())
    return CHIPS[settings.spec.name].driver(settings, Absent(), Absent())


def check_devices(chain: Chain) -> None:
    """Raises BridgeError if a device is missing or denied. Claims and changes nothing."""
    if not chain.simulated:
        gpio = header.resolve(chain.wiring.gpio)
        if chain.wiring.spi != BITBANG:
            header.refuse_boot_flash(chain.wiring.spi)
            _try_to_open(chain.wiring.spi, "spi")
        _try_to_open(gpio, "gpio")


def _try_to_open(path: str, kind: DeviceKind) -> None:
    with explained(path, kind):
        os.close(os.open(path, os.O_RDWR))


def connect_devices(chain: Chain, stack: ExitStack) -> Driver:
    """Closing `stack` releases the devices. Raises BridgeError, with the remedy."""
    settings, wiring, devices = chain.settings, chain.wiring, _devices(chain)
    from dm16x_bridge.output.scan.process import ScanProcess
    from dm16x_bridge.wire.claim import claim

    if devices.spidev:
        stack.enter_context(claim(wiring.bus))  # Before the bus's mode and speed are touched.
    driver: Driver
    if matrix := _matrix_driver(settings):
        scan = ScanProcess(devices, matrix.plan(settings), chain.hung_s)
        stack.callback(scan.stop)
        driver = matrix(settings, scan)
    else:
        driver = CHIPS[settings.spec.name].driver(settings, *devices.open(stack))
    clock = wiring.pwm_clock
    if clock and clock.gpio is not None:
        pwm.start_clock(*pwm.channel_of(clock.gpio), clock.hz)
    elif clock and clock.pwm:
        pwm.gpios_of(clock.pwm, clock.channel)  # Linux would take a wrong channel in silence.
        pwm.start_clock(clock.pwm, clock.channel, clock.hz)
    return driver


def turn_rows_off(chain: Chain) -> None:
    """For a matrix whose bridge and scan were killed together. Raises BridgeError."""
    if not chain.simulated and (matrix := _matrix_driver(chain.settings)):
        _devices(chain).leave_at(matrix.plan(chain.settings).rows_off)


def _matrix_driver(settings: Settings) -> type[MatrixDriver] | None:
    return CHIPS[settings.spec.name].matrix_driver if settings.matrix else None


def _idle_levels(settings: Settings) -> dict[str, bool]:
    levels = CHIPS[settings.spec.name].driver.idle_levels(settings)
    if matrix := _matrix_driver(settings):
        return {**matrix.plan(settings).rows_off, **levels}
    return levels


def _devices(chain: Chain) -> "Devices":
    if sys.platform != "linux":
        raise BridgeError('Real chips need Linux. Here, set "spi: simulated".')
    from dm16x_bridge.wire.opening import Devices

    wiring = chain.wiring
    idle = _idle_levels(chain.settings)
    if wiring.spi == BITBANG:
        idle |= {"clock": chain.settings.dckph_high, "data_out": False}
    spidev = None if wiring.spi == BITBANG else wiring.spi
    return Devices(spidev, wiring.speed_hz, header.resolve(wiring.gpio), wiring.pins, idle)
