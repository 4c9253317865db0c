"""Defines the demo command."""

import asyncio
import logging
import sys
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path
from string import Template

import click

from dm16x_bridge.api.service import serve
from dm16x_bridge.cli import demo_console, demo_show
from dm16x_bridge.cli.common import PATH, examples
from dm16x_bridge.cli.local_bridge import demo_pointer
from dm16x_bridge.config.load import load_config
from dm16x_bridge.config.schema import API_PORT
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.lights.home import Command
from dm16x_bridge.protocols import artnet, sacn
from dm16x_bridge.runtime import process
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.runtime.page_link import reachable_address
from dm16x_bridge.runtime.startup import StartupOptions

_PORT = click.IntRange(1, 65535)
_HOME_STATES = {
    "matrix": Command(text="Hello! ♥ Type a text, or drop a picture", palette="sunset"),
    "wash": Command(effect="rainbow", color=(1.0, 0.5, 0.0)),
    "cove": Command(effect="comet", color=(0.2, 0.7, 1.0)),
    "sign": Command(effect="scanner", color=(1.0, 0.1, 0.4)),
    "candles": Command(effect="candle", color=(1.0, 0.6, 0.0, 0.3)),
    "house": Command(effect="breathe", kelvin=3200),
}


@click.command(epilog=examples("demo", "demo --lan"))
@click.option("--lan", is_flag=True, help="Listen on every interface, and announce by mDNS.")
@click.option("--api-port", type=_PORT, default=API_PORT, show_default=True)
@click.option("--artnet-port", type=_PORT, default=artnet.PORT, show_default=True)
@click.option("--sacn-port", type=_PORT, default=sacn.PORT, show_default=True)
@click.option("--state-dir", type=PATH, metavar="DIR", help="Keep the token and state here.")
def demo(lan: bool, state_dir: Path | None, **ports: int) -> None:
    """Run a simulated rig of all four chips, with a show on it."""
    template = Template(Path(__file__).with_name("demo.yaml").read_text())
    text = template.substitute(ports, lan=str(lan).lower(), host="0.0.0.0" if lan else "127.0.0.1")
    process.set_up_logging(logging.ERROR if sys.stdout.isatty() else logging.WARNING)
    with tempfile.TemporaryDirectory(prefix="dm16x-demo-") as folder:
        file = Path(folder, "demo.yaml")
        file.write_text(text)
        state_dir = (state_dir or Path(folder)).absolute()
        with suppress(OSError):  # Then the other commands need --url and --token.
            demo_pointer().parent.mkdir(parents=True, exist_ok=True)
            demo_pointer().write_text(str(state_dir))
        running = serve(StartupOptions(load_config(file), file, state_dir), partial(_present, lan))
        try:
            sys.exit(asyncio.run(running))
        except BridgeError as error:
            hint = "For the demo, those are --api-port, --artnet-port and --sacn-port."
            raise BridgeError(f"{error}\n{hint}" if ".port" in str(error) else error) from None


async def _present(lan: bool, bridge: Bridge) -> None:
    """Starts the demo's effects and show, says how to reach it, and draws it in the terminal."""
    from dm16x_bridge.cli.rig_view import show_rig

    await bridge.command(_HOME_STATES)
    await demo_show.play(bridge)
    host = reachable_address() if lan else "127.0.0.1"
    config = bridge.config
    or_multicast = " or by multicast" if lan else ""
    assert config.artnet and config.sacn
    click.echo(
        f"Simulated chips show {demo_console.SECONDS} s of sACN, then effects and a stored show.\n"
        "Your console takes over as soon as it sends.\n\n"
        f"  Web page  http://{host}:{config.api.port}/#token={bridge.token}\n"
        f"  sACN      universe 1, to {host} port {config.sacn.port}{or_multicast}\n"
        f"  Art-Net   Port-Address 0, to {host} port {config.artnet.port}\n"
        f"  Token     {bridge.token}\n\n"
        + ("" if lan else "Add --lan to let other machines in. ")
        + "Ctrl-C stops the demo.\n"
    )
    await asyncio.gather(show_rig(bridge), demo_console.play(bridge))
