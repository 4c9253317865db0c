"""Defines the run command, which starts a bridge from a configuration file."""

import asyncio
import sys
from pathlib import Path

import click

from dm16x_bridge import installation
from dm16x_bridge.api.service import serve
from dm16x_bridge.cli.common import PATH, examples, print_warnings, state_option
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.runtime import process, restart
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.runtime.page_link import page_link
from dm16x_bridge.runtime.startup import read_startup
from dm16x_bridge.state.directory import default_directory


@click.command(epilog=examples("run bridge.yaml --setup", "run bridge.yaml --state-dir ./state"))
@click.argument("file", type=PATH)
@click.option(
    "--setup",
    is_flag=True,
    help="Start even if FILE is missing or wrong, so the page can write it.",
)
@click.option("--supervisor", is_flag=True, help="Run as the Home Assistant app.")
@state_option
def run(file: Path, setup: bool, supervisor: bool, state_dir: Path | None) -> None:
    """Run the bridge. SIGHUP reloads FILE."""
    if supervisor and not installation.is_app():
        raise BridgeError(
            "--supervisor is for the Home Assistant app. SUPERVISOR_TOKEN is not set."
        )
    # Nobody watches these start, so an exit would leave a dark rig and no explanation.
    is_unattended = supervisor or installation.is_service() or restart.has_restarted()
    startup = read_startup(
        file,
        state_dir or default_directory(),
        may_be_new=setup,
        tolerates_failures=setup or is_unattended,
    )
    print_warnings(startup.config, file)
    process.set_up_logging()
    companions = [] if supervisor else [_show_link]
    try:
        sys.exit(asyncio.run(serve(startup, *companions, is_app=supervisor)))
    except restart.Restart as asked:
        asked.carry_out()


async def _show_link(bridge: Bridge) -> None:
    """Prints the page's address. Only a terminal gets the token: anything else may be a log."""
    if sys.stdout.isatty():
        click.echo(f"Open the page: {page_link(bridge.api, bridge.token)}")
    else:
        command = installation.command("token --link")
        click.echo(f'The page is at {page_link(bridge.api)} and "{command}" prints a link to it.')
    await asyncio.Event().wait()
