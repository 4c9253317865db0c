"""Defines the init command, which writes a first configuration file."""

import json
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click

from dm16x_bridge.cli.common import PATH, examples, write_new
from dm16x_bridge.commissioning.wiring import GPIOS, pins_of
from dm16x_bridge.config.load import parse_config
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.config.schema import MAX_CHIPS
from dm16x_bridge.hardware.chips.catalog import CHIPS
from dm16x_bridge.lights.light import EMITTERS

F = TypeVar("F", bound=Callable[..., Any])
_TEMPLATE = """\
# "dm16x-bridge check FILE" checks this file, and "dm16x-bridge doctor FILE" the wiring.
version: 1
name: {name}

# Art-Net and sACN are on by default. Pixel software, such as xLights and LedFx, sends DDP.
ddp: true

# When the console falls silent: hold the look, then fade to what Home Assistant last set.
on_loss: {{hold_s: 10, then: home, fade_s: 2}}

chains:
  - id: main
    chip: {chip}
    count: {count}
    # A device, or "simulated" to try the bridge without hardware.
    spi: {spi}
    speed_hz: 8 MHz
    # GPIO line offsets: on a Raspberry Pi, the BCM numbers.
    pins: {{{pins}}}
    # Whether the last chip's serial output is wired to MISO. Fault sensors need it.
    readback: {readback}
{clock}\
    # With the resistor on REXT stated, the bridge works out each output's current.
    # rext_ohms: 2k2

lights:
  - id: light
    name: Light
    chain: main
    # dimmer, cct, rgb, rgbw or rgbww
    type: {type}
    output: 0
    # Pixels. Home Assistant sees one light.
    count: {pixels}
    # Commands that name no transition fade for this many seconds.
    transition_s: 0.4
    # Universe 1 is sACN universe 1 and Art-Net Port-Address 0.
    dmx: {{universe: {universe}, address: {address}, bits: 8}}
"""
_CLOCK = """\
    # The rate of the oscillator on GCK. This chip stays dark without one.
    pwm_clock: 16 MHz
"""


class _Question(click.Option):
    """Asks for an option's value on a terminal. Elsewhere it takes the default."""

    def consume_value(self, ctx: click.Context, opts: Mapping[str, Any]) -> tuple[Any, Any]:
        if opts.get("yes") is True or not sys.stdin.isatty():
            self.prompt = None
        return super().consume_value(ctx, opts)


def _ask(flag: str, question: str, default: object, kind: object = None) -> Callable[[F], F]:
    settings: dict[str, Any] = {"prompt": question, "help": f"{question}.", "show_default": True}
    return click.option(flag, cls=_Question, default=default, type=kind, **settings)


@click.command(epilog=examples("init", "init stage.yaml --chip dm164 --count 2 --spi simulated -y"))
@click.argument("file", type=PATH, default="bridge.yaml")
@_ask("--name", "The bridge's name", "DM16x bridge")
@_ask("--chip", "The chip", "dm634", click.Choice(list(CHIPS), False))
@_ask("--count", "Chips in the chain", 1, click.IntRange(1, MAX_CHIPS))
@_ask("--spi", "The SPI device, or simulated", "/dev/spidev0.0")
@_ask("--latch", "The latch's GPIO line", 25, click.IntRange(0))
@_ask("--readback/--no-readback", "The last chip's output is wired to MISO", True)
@_ask("--type", "The LEDs", "rgb", click.Choice(list(EMITTERS), False))
@_ask("--universe", "The DMX universe", 1, click.IntRange(1))
@_ask("--address", "The DMX address", 1, click.IntRange(1, 512))
@click.option("-y", "--yes", is_flag=True, help="Ask nothing, and take the defaults.")
@click.option("--force", is_flag=True, help="Replace FILE if it exists.")
def init(file: Path, yes: bool, force: bool, **answers: Any) -> None:
    """Write a commented first configuration file."""
    spec = CHIPS[answers["chip"]].spec
    # A pin whose usual line was chosen for the latch gets the latch's usual line.
    pins = {
        pin: GPIOS["latch"] if line == answers["latch"] else line
        for pin, line in pins_of(spec).items()
    }
    pins["latch"] = answers["latch"]
    answers |= {
        "name": json.dumps(answers["name"], ensure_ascii=False),
        "spi": json.dumps(answers["spi"]),
        "readback": json.dumps(answers["readback"]),
        "pins": ", ".join(f"{pin}: {line}" for pin, line in pins.items()),
        "clock": "" if spec.internal_clock_hz else _CLOCK,
        "pixels": answers["count"] * spec.outputs // len(EMITTERS[answers["type"]]),
    }
    content = _TEMPLATE.format(**answers).encode(errors="replace")
    try:
        parse_config(content)
    except ConfigError as error:
        raise click.UsageError("\n".join(problem.message for problem in error.problems)) from None
    write_new(file, content, force=force)
    click.echo(f'Wrote {file}. Next: "dm16x-bridge doctor {file}", then "dm16x-bridge run {file}".')
