"""The run command."""

import asyncio
import sys
from pathlib import Path

import click

from dm16x_bridge.cli.common import examples, file_argument, load_with_warnings, state_option
from dm16x_bridge.config.load import parse_config
from dm16x_bridge.network.links import page_link
from dm16x_bridge.runtime import process
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.state.store import default_directory


@click.command(epilog=examples("run bridge.yaml --setup", "run bridge.yaml --state-dir ./state"))
@file_argument
@click.option("--setup", is_flag=True, help="If there is no FILE yet, the page writes it.")
@click.option("--supervisor", is_flag=True, help="Run as the Home Assistant app.")
@state_option
def run(file: Path, setup: bool, supervisor: bool, state_dir: Path | None) -> None:
    """Run the bridge. SIGHUP reloads FILE."""
    with process.without_authorities():
        from dm16x_bridge.api.service import serve  # Its help shows sooner without it.
        from dm16x_bridge.api.supervisor import find_ingress, keep_discovered

    is_new = setup and not file.exists()
    config = parse_config(b"", may_be_empty=True) if is_new else load_with_warnings(file)
    process.set_up_logging()
    ingress, companion = (find_ingress(), keep_discovered) if supervisor else (None, _show_link)
    state_dir = state_dir or default_directory()
    sys.exit(asyncio.run(serve(config, file, state_dir, companion, ingress=ingress)))


async def _show_link(bridge: Bridge) -> None:
    """Only a terminal gets the token. Anything else may be a log."""
    if sys.stdout.isatty():
        click.echo(f"Open the page: {page_link(bridge.config.api, bridge.token)}")
    else:
        link = page_link(bridge.config.api)
        click.echo(f'The page is at {link} and "dm16x-bridge token --link" prints a link to it.')
    await asyncio.Event().wait()
