"""Joins a chain's driver to Linux's devices, or to simulated chips."""

import os
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING

from dm16x_bridge.config.model import BITBANG, Chain
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.hardware.chips.catalog import CHIPS
from dm16x_bridge.hardware.chips.driver import Driver, MatrixDriver
from dm16x_bridge.hardware.chips.settings import ChainSettings
from dm16x_bridge.hardware.linux import header, pwm
from dm16x_bridge.hardware.linux.devices import DeviceKind, explained
from dm16x_bridge.hardware.linux.missing_devices import MissingDevices
from dm16x_bridge.hardware.linux.pins import Spi
from dm16x_bridge.hardware.simulator.chain import Board, SimulatedChain
from dm16x_bridge.hardware.simulator.controller import SimulatedSpi
from dm16x_bridge.output.scan.simulated import SimulatedScan

if TYPE_CHECKING:
    from dm16x_bridge.hardware.linux.opening import Devices


def simulated_board(
    settings: ChainSettings, clock: Callable[[], float] = time.monotonic
) -> SimulatedChain:
    """Returns a simulation of the board that the settings describe: chips, oscillator and rows."""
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


def connect_board(settings: ChainSettings, board: SimulatedChain, spi: Spi | None = None) -> Driver:
    """Returns a driver that is wired to a simulated board."""
    for pin, high in _idle_levels(settings).items():
        board.set(pin, high)
    spi = spi or SimulatedSpi(board)
    if matrix_driver := _matrix_driver(settings):
        return matrix_driver(settings, SimulatedScan(matrix_driver.plan(settings), spi, board))
    return CHIPS[settings.spec.name].driver(settings, spi, board)


def connect_nothing(settings: ChainSettings) -> Driver:
    """Returns a driver for a chain whose devices cannot be opened yet."""
    if matrix_driver := _matrix_driver(settings):
        return matrix_driver(settings, MissingDevices())
    return CHIPS[settings.spec.name].driver(settings, MissingDevices(), MissingDevices())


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
    """Opens a chain's devices, and returns its driver. Closing `stack` releases them.

    A device that cannot be opened raises BridgeError, with the remedy.
    """
    settings = chain.settings
    wiring = chain.wiring
    devices = _devices(chain)
    from dm16x_bridge.hardware.linux.claim import claim

    if devices.spidev:
        stack.enter_context(claim(wiring.bus))  # Before the bus's mode and speed are touched.
    driver: Driver
    if matrix_driver := _matrix_driver(settings):
        from dm16x_bridge.output.scan.process import ScanProcess

        scan = ScanProcess(devices, matrix_driver.plan(settings), chain.hung_s)
        stack.callback(scan.stop)
        driver = matrix_driver(settings, scan)
    else:
        spi, lines = devices.open(stack)
        driver = CHIPS[settings.spec.name].driver(settings, spi, lines)
    clock = wiring.pwm_clock
    if clock and clock.gpio is not None:
        pwm.start_clock(*pwm.channel_of(clock.gpio), clock.hz)
    elif clock and clock.pwm:
        pwm.gpios_of(clock.pwm, clock.channel)  # Linux would take a wrong channel in silence.
        pwm.start_clock(clock.pwm, clock.channel, clock.hz)
    return driver


def turn_rows_off(chain: Chain) -> None:
    """Turns a matrix's rows off after its bridge and scan were killed. Raises BridgeError."""
    if not chain.simulated and (matrix_driver := _matrix_driver(chain.settings)):
        _devices(chain).leave_at(matrix_driver.plan(chain.settings).rows_off)


def _matrix_driver(settings: ChainSettings) -> type[MatrixDriver] | None:
    return CHIPS[settings.spec.name].matrix_driver if settings.matrix else None


def _idle_levels(settings: ChainSettings) -> dict[str, bool]:
    """Returns the level of each control pin while nothing is being sent."""
    levels = CHIPS[settings.spec.name].driver.idle_levels(settings)
    if matrix_driver := _matrix_driver(settings):
        return {**matrix_driver.plan(settings).rows_off, **levels}
    return levels


def _devices(chain: Chain) -> "Devices":
    if sys.platform != "linux":
        raise BridgeError('Real chips need Linux. Here, set "spi: simulated".')
    from dm16x_bridge.hardware.linux.opening import Devices

    wiring = chain.wiring
    idle = _idle_levels(chain.settings)
    if wiring.spi == BITBANG:
        idle |= {"clock": chain.settings.dckph_high, "data_out": False}
    spidev = None if wiring.spi == BITBANG else wiring.spi
    return Devices(spidev, wiring.speed_hz, header.resolve(wiring.gpio), wiring.pins, idle)
