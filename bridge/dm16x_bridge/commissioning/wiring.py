"""Describes the wiring that set-up suggests, on a Raspberry Pi's 40-pin header."""

from typing import Any

from dm16x_bridge import installation
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.hardware.chips.catalog import CHIPS
from dm16x_bridge.hardware.chips.currents import set_current_ma
from dm16x_bridge.hardware.chips.spec import ChipSpec
from dm16x_bridge.hardware.linux import advice, pwm

FIRST_BUS = "/dev/spidev0.0"
GPIOS = {"latch": 25, "select": 24, "reset": 23, "enable": 22}
CLOCK_GPIO = 18
PI_CLOCK = {"hz": "10 MHz", "gpio": CLOCK_GPIO}
USUAL_OSCILLATOR = "16 MHz"
COLORS_SHIELD = "colors-shield"
# The header's pin of each GPIO, from GPIO 0 on.
HEADER_PINS = (
    *(27, 28, 3, 5, 7, 29, 31, 26, 24, 21, 19, 23, 32, 33),
    *(8, 10, 36, 11, 12, 35, 38, 40, 15, 16, 18, 22, 37, 13),
)
# The GPIOs of the buses that every model has.
BUS_GPIOS = {
    FIRST_BUS: {"data_in": 9, "data_out": 10, "clock": 11},
    "/dev/spidev1.0": {"data_in": 19, "data_out": 20, "clock": 21},
}
_SIGNAL_NAMES = {"data_in": "MISO", "data_out": "MOSI", "clock": "SCLK"}
_USUAL_MA = 20
_RESISTORS_OHMS = (1500, 1800, 2200, 2700, 3300, 3900, 4700)  # Of the E12 series.
_SHIELD_ROW_GPIOS = (5, 6, 12, 13, 16, 19, 20, 21)
_SHIELD_ROW_PINS = (8, 9, 10, 11, 12, 13, 3, 4)
# The shield plugs into an Arduino, and its pins are named after that board's.
_SHIELD_TERMINALS = {
    "supply": "5V",
    "ground": "GND",
    "clock": "D6 (SCK)",
    "data_out": "D7 (SDA)",
    "latch": "A1 (LAT)",
    "select": "A0 (SB)",
    "reset": "A2 (RST)",
    **{f"row{row}": f"D{pin} (row {row + 1})" for row, pin in enumerate(_SHIELD_ROW_PINS)},
}
_SHIELD_CHAIN = {
    "chip": "dm163",
    "pins": {pin: GPIOS[pin] for pin in ("latch", "select", "reset")},
    "readback": False,  # The chip's serial output does not reach the header.
    "pwm_clock": "16 MHz",
    "rext_ohms": "1k",
    # At 16 MHz, a faster scan would light each row for less than one PWM period.
    "matrix": {"rows": list(_SHIELD_ROW_GPIOS), "refresh_hz": 105, "active": "high"},
}


def pins_of(spec: ChipSpec) -> dict[str, int]:
    """Returns the suggested GPIO for each control pin that a chip has."""
    wired = (*spec.required_pins, *spec.optional_pins)
    return {pin: line for pin, line in GPIOS.items() if pin in wired}


def usual_chain(board: str) -> dict[str, Any]:
    """Returns an entry of `chains` for a chip or for the Colors Shield, with no id and no count."""
    if board == COLORS_SHIELD:
        return {"chip": _SHIELD_CHAIN["chip"], "spi": FIRST_BUS} | _SHIELD_CHAIN
    spec = CHIPS[board].spec
    entry: dict[str, Any] = {"chip": board, "spi": FIRST_BUS, "pins": pins_of(spec)}
    entry["readback"] = True
    if not spec.internal_clock_hz:
        entry["pwm_clock"] = USUAL_OSCILLATOR if why_no_pi_clock() else PI_CLOCK
    return entry


def why_no_pi_clock() -> str | None:
    """Says why this machine cannot make the PWM clock, or returns None if it can."""
    if installation.is_app():
        return "The Home Assistant app cannot start the Pi's PWM, so GCK needs an oscillator."
    try:
        pwm.channel_of(CLOCK_GPIO)
    except BridgeError:
        return f"The Pi's PWM is off, so GCK needs an oscillator. {advice.turn_pwm_on()}"
    return None


def describe_chip(chip: str) -> dict[str, Any]:
    """Describes a chip's wiring for the page."""
    spec = CHIPS[chip].spec
    ohms = min(_RESISTORS_OHMS, key=lambda ohms: abs(set_current_ma(spec, ohms) - _USUAL_MA))
    gpios = BUS_GPIOS[FIRST_BUS] | pins_of(spec) | {"pwm_clock": CLOCK_GPIO}
    return {
        "name": chip.upper(),
        "wires": _wires(dict(spec.terminals), gpios, supply=(1, "3.3 V")),
        "rext_ohms": ohms,
        "pins": pins_of(spec),
        "optional_pins": list(spec.optional_pins),
        "needs_clock": not spec.internal_clock_hz,
    }


def describe_colors_shield() -> dict[str, Any]:
    rows = {f"row{row}": gpio for row, gpio in enumerate(_SHIELD_ROW_GPIOS)}
    gpios = BUS_GPIOS[FIRST_BUS] | GPIOS | rows
    return {
        "name": "Colors Shield",
        "wires": _wires(_SHIELD_TERMINALS, gpios, supply=(2, "5 V")),
        "pins": _SHIELD_CHAIN["pins"],
        "optional_pins": [],
        "needs_clock": False,
    }


def _wires(
    terminals: dict[str, str], gpios: dict[str, int], supply: tuple[int, str]
) -> list[dict[str, Any]]:
    """Lists the wires in the order of the header's pins. `supply` is a pin and its name."""
    on_pi = {"supply": supply, "ground": (6, "GND")}
    for role, gpio in gpios.items():
        on_pi[role] = HEADER_PINS[gpio], _SIGNAL_NAMES.get(role, f"GPIO {gpio}")
    return [
        {"pin": pin, "on_pi": name, "on_chip": terminals[role], "role": role}
        for role, (pin, name) in sorted(on_pi.items(), key=lambda wire: wire[1])
        if role in terminals
    ]
