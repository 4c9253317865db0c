"""Checks one chain's devices and wires for the doctor command."""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import NamedTuple

from dm16x_bridge.config.model import BITBANG, Chain
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.hardware.chips.driver import Driver
from dm16x_bridge.hardware.linux import header, pwm
from dm16x_bridge.health import wires
from dm16x_bridge.health.link import MARKER_BYTES
from dm16x_bridge.output.connection import connect_board, connect_devices, simulated_board
from dm16x_bridge.text import either


class Finding(NamedTuple):
    """Holds one line of the doctor's report."""

    subject: str
    result: str  # "ok", "warning" or "failed".
    detail: str


def check_chain(chain: Chain) -> Iterator[Finding]:
    """Opens a chain's devices, probes its wires, and yields a line for each result."""
    subject = f"Chain {chain.id}"
    settings = chain.settings
    try:
        if not chain.simulated:
            yield from (Finding(subject, "warning", text) for text in _warnings_for_this_pi(chain))
        with ExitStack() as devices:
            if chain.simulated:
                driver = connect_board(settings, simulated_board(settings))
            else:
                driver = connect_devices(chain, devices)
            yield Finding(
                subject, "ok", _describe_devices(chain, driver.chip_bytes * settings.count)
            )
            yield from (Finding(subject, "warning", limit) for limit in driver.limits)
            yield from (
                Finding(subject, result, detail) for result, detail in _check_wires(chain, driver)
            )
    except (BridgeError, OSError) as error:
        yield Finding(subject, "failed", str(error))


def _warnings_for_this_pi(chain: Chain) -> Iterator[str]:
    """Warns of settings that Linux would take, but that may miss this Pi's header."""
    gpio = chain.wiring.gpio
    clock = chain.wiring.pwm_clock
    if (found := header.find()) and gpio not in (header.HEADER, found):
        yield (
            f"{gpio} is not the GPIO chip of this Raspberry Pi's header, which is {found}.\n"
            'Leave "gpio" out, unless the wires really go to that chip.'
        )
    if clock and clock.pwm and (gpios := pwm.gpios_of(clock.pwm, clock.channel)):
        yield (
            f"On this Raspberry Pi, PWM channel {clock.channel} comes out on GPIO {either(gpios)}."
            '\nIn "pwm_clock", give the pin as "gpio" instead, which is right on every model.'
        )


def _check_wires(chain: Chain, driver: Driver) -> Iterator[tuple[str, str]]:
    """Yields a result and its detail for the ALARM pin and for the link."""
    settings = chain.settings
    if settings.has_alarm and driver.alarm_raised():
        yield "failed", wires.ALARM_LOW
    if not settings.readback:
        yield "warning", "It has no readback, so the link is not checked."
        return
    examined = wires.examine(driver)
    if examined.problem:
        yield "failed", examined.problem
    else:
        text = f"The link works, and the chain has {settings.count} chip(s)."
        proved = {"clock", "data_out", "data_in"}
        if driver.detects:
            proved.add("latch")
        if driver.trim_bytes:
            proved.add("select")
        if driver.trim_bytes and not examined.reset_unproved:
            proved.add("reset")
        if others := [pin for pin in chain.wiring.pins if pin not in proved]:
            text += f"\nReadback cannot prove these wires: {', '.join(others)}."
        yield "ok", text


def _describe_devices(chain: Chain, frame_bytes: int) -> str:
    if chain.simulated:
        return "It is simulated."
    gpio = header.resolve(chain.wiring.gpio)
    if chain.wiring.spi == BITBANG:
        return f"Its lines on {gpio} are free."
    from dm16x_bridge.hardware.linux.spidev_bus import message_limit

    limit = message_limit()
    text = f"{chain.wiring.spi} and its lines on {gpio} are free."
    text += f"\nA frame is {frame_bytes} bytes, and the SPI buffer holds {limit}."
    if frame_bytes + MARKER_BYTES > limit:
        text += ' It goes in pieces; "spidev.bufsiz=65536" on the kernel\'s command line is faster.'
    return text
