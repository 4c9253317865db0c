"""Checks buses and pins, within a chain and between chains."""

import posixpath

from dm16x_bridge.config import schema
from dm16x_bridge.config.model import BITBANG, SIMULATED, Chain, Wiring
from dm16x_bridge.config.problems import Place
from dm16x_bridge.hardware.chips.spec import ChipSpec
from dm16x_bridge.hardware.linux.header import FIRST_CHIP, HEADER
from dm16x_bridge.text import quoted

_BITBANG_PINS = ("clock", "data_out", "data_in")
_CLOCK = "a PWM clock"


def read_wiring(entry: schema.Chain, spec: ChipSpec, place: Place) -> Wiring:
    """Returns a chain's bus and pins, and reports pins that are missing or do not belong."""
    spi = _device(entry.spi)
    pins = {name: line for name, line in entry.pins if line is not None}
    allowed = {*spec.required_pins, *spec.optional_pins}
    required = [] if spi == SIMULATED else list(spec.required_pins)
    if spi == BITBANG:
        required += _BITBANG_PINS if entry.readback else ("clock", "data_out")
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
    if entry.matrix:  # The rows go first, for a GPIO controller that sets lines one by one.
        pins = {f"row{row}": line for row, line in enumerate(entry.matrix.rows)} | pins
    clock = entry.pwm_clock
    if clock and clock.gpio is not None and clock.model_fields_set & {"pwm", "channel"}:
        (place / "pwm_clock").error('give "gpio", or "pwm" and "channel", but not both.')
    return Wiring(spi, entry.speed_hz, _device(entry.gpio), pins, clock)


def _device(name: str) -> str:
    return posixpath.normpath(name) if name.startswith("/") else name.lower()


def check_sharing(chains: list[tuple[Chain, Place]]) -> None:
    """Reports chains that share a bus or a GPIO line, or disagree on a PWM channel's rate."""
    buses: dict[str, Chain] = {}
    lines: dict[tuple[str, int], str] = {}  # What uses each line of each GPIO chip.
    clocks: dict[tuple[str, int], tuple[float, Chain]] = {}  # By PWM chip and channel.
    for chain, place in chains:
        wiring = chain.wiring
        if chain.simulated:
            continue
        if wiring.spi != BITBANG and (other := buses.setdefault(wiring.bus, chain)) is not chain:
            (place / "spi").error(
                f"chain {quoted(other.id)} is already on this bus, and the chips have no chip "
                "select.\nUse another bus, or join the two into one chain."
            )
        gpio = FIRST_CHIP if wiring.gpio == HEADER else wiring.gpio  # As it is on most boards.
        for name, line in wiring.pins.items():
            user = f'pin "{name}" of chain {quoted(chain.id)}'
            if (first_user := lines.setdefault((gpio, line), user)) is not user:
                where = (
                    place / "matrix" / "rows" if name.startswith("row") else place / "pins" / name
                )
                where.error(f"GPIO line {line} is already {first_user}.")
        clock = wiring.pwm_clock
        if clock and clock.gpio is not None:
            first_user = lines.setdefault((FIRST_CHIP, clock.gpio), _CLOCK)
            if first_user is not _CLOCK:
                (place / "pwm_clock").error(f"GPIO line {clock.gpio} is already {first_user}.")
        if clock and (clock.pwm or clock.gpio is not None):
            channel = (clock.pwm, clock.channel) if clock.pwm else (HEADER, clock.gpio or 0)
            hz, other = clocks.setdefault(channel, (clock.hz, chain))
            if hz != clock.hz:
                (place / "pwm_clock").error(
                    f"chain {quoted(other.id)} runs this PWM channel at another rate."
                )
