"""The run command."""

import asyncio
import sys
from pathlib import Path

import click

from dm16x_bridge.cli.common import examples, file_argument, load_with_warnings, state_option
from dm16x_bridge.runtime import process
from dm16x_bridge.state.store import default_directory


@click.command(epilog=examples("run bridge.yaml", "run bridge.yaml --state-dir ./state"))
@file_argument
@state_option
def run(file: Path, state_dir: Path | None) -> None:
    """Run the bridge. SIGHUP reloads FILE."""
    with process.without_authorities():
        from dm16x_bridge.api.service import serve  # Its help shows sooner without it.

    config = load_with_warnings(file)
    process.set_up_logging()
    sys.exit(asyncio.run(serve(config, file, state_dir or default_directory())))
