"""The wiring that set-up asks for, on a Raspberry Pi's 40-pin header."""

from typing import Any

from dm16x_bridge.chips.catalog import CHIPS
from dm16x_bridge.chips.currents import set_current_ma
from dm16x_bridge.chips.spec import ChipSpec

GPIOS = {"latch": 25, "select": 24, "reset": 23, "enable": 22}
_CLOCK = {"hz": "10 MHz", "gpio": 18}
_USUAL_MA = 20
_RESISTORS_OHMS = (1500, 1800, 2200, 2700, 3300, 3900, 4700)  # Of the E12 series.
_HEADER_PINS = {
    "supply": (1, "3.3 V"),
    "ground": (6, "GND"),
    "pwm_clock": (12, "GPIO 18"),
    "enable": (15, "GPIO 22"),
    "reset": (16, "GPIO 23"),
    "select": (18, "GPIO 24"),
    "data_out": (19, "MOSI"),
    "data_in": (21, "MISO"),
    "latch": (22, "GPIO 25"),
    "clock": (23, "SCLK"),
}


def pins_of(spec: ChipSpec) -> dict[str, int]:
    wired = (*spec.required_pins, *spec.optional_pins)
    return {pin: line for pin, line in GPIOS.items() if pin in wired}


def usual_chain(chip: str) -> dict[str, Any]:
    """An entry of `chains`, with no id and no count."""
    spec = CHIPS[chip].spec
    entry = {"chip": chip, "spi": "/dev/spidev0.0", "pins": pins_of(spec), "readback": True}
    return entry if spec.internal_clock_hz else entry | {"pwm_clock": _CLOCK}


def usual_rext_ohms(chip: str) -> int:
    spec = CHIPS[chip].spec
    return min(_RESISTORS_OHMS, key=lambda ohms: abs(set_current_ma(spec, ohms) - _USUAL_MA))


def wires(chip: str) -> list[dict[str, Any]]:
    return [
        {"pin": pin, "on_pi": name, "on_chip": CHIPS[chip].spec.terminals[role]}
        for role, (pin, name) in _HEADER_PINS.items()
        if role in CHIPS[chip].spec.terminals
    ]
