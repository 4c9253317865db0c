"""Checks buses and pins, within a chain and between chains."""

import posixpath

from dm16x_bridge.chips.spec import ChipSpec
from dm16x_bridge.config import schema
from dm16x_bridge.config.model import BITBANG, SIMULATED, Chain, Wiring
from dm16x_bridge.config.problems import Place
from dm16x_bridge.text import quoted

_BITBANG_PINS = ("clock", "data_out", "data_in")


def read_wiring(entry: schema.Chain, spec: ChipSpec, place: Place) -> Wiring:
    spi = posixpath.normpath(entry.spi) if entry.spi.startswith("/") else entry.spi.lower()
    pins = {name: line for name, line in entry.pins if line is not None}
    allowed = {*spec.required_pins, *spec.optional_pins}
    required = [] if spi == SIMULATED else list(spec.required_pins)
    if spi == BITBANG:
        required += _BITBANG_PINS[: 3 if entry.readback else 2]
    for name in pins:
        if name in _BITBANG_PINS and spi not in (BITBANG, SIMULATED):
            (place / "pins" / name).error(f'pin "{name}" is only for "spi: bitbang".')
        elif name not in allowed and name not in _BITBANG_PINS:
            (place / "pins" / name).error(f'the {spec.name.upper()} has no pin "{name}".')
    if not (place / "pins").unreadable:
        for name in required:
            if name not in pins:
                (place / "pins").error(
                    f'chain {quoted(entry.id)} needs pin "{name}". Add its GPIO line under "pins".'
                )
        if not spec.powers_on_dark and spi != SIMULATED and "enable" not in pins:
            if "alarm" in pins:
                (place / "pins").error('pin "alarm" needs pin "enable", which says what it means.')
            (place / "pins").warn(
                f'with no pin "enable", a {spec.name.upper()} shows random light at power-on.'
            )
    if entry.matrix:  # They come first, for a controller that sets several lines one by one.
        pins = {f"row{row}": line for row, line in enumerate(entry.matrix.rows)} | pins
    return Wiring(spi, entry.speed_hz, posixpath.normpath(entry.gpio), pins, entry.pwm_clock)


def check_sharing(chains: list[tuple[Chain, Place]]) -> None:
    buses: dict[str, Chain] = {}
    lines: dict[tuple[str, int], str] = {}
    clocks: dict[tuple[str, int], tuple[float, Chain]] = {}
    for chain, place in chains:
        wiring = chain.wiring
        if chain.simulated:
            continue
        if wiring.spi != BITBANG and (other := buses.setdefault(wiring.bus, chain)) is not chain:
            (place / "spi").error(
                f"chain {quoted(other.id)} is already on this bus, and the chips have no chip "
                "select.\nUse another bus, or join the two into one chain."
            )
        for name, line in wiring.pins.items():
            user = f'pin "{name}" of chain {quoted(chain.id)}'
            if (first := lines.setdefault((wiring.gpio, line), user)) is not user:
                where = (
                    place / "matrix" / "rows" if name.startswith("row") else place / "pins" / name
                )
                where.error(f"GPIO line {line} is already {first}.")
        if (clock := wiring.pwm_clock) and clock.pwm:
            hz, other = clocks.setdefault((clock.pwm, clock.channel), (clock.hz, chain))
            if hz != clock.hz:
                (place / "pwm_clock").error(
                    f"chain {quoted(other.id)} runs this PWM channel at another rate."
                )
