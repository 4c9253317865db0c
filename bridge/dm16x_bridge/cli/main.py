"""The command's entry point."""

import sys

import click

from dm16x_bridge.cli import check, demo, doctor, init, remote, run, send, sheets, systemd
from dm16x_bridge.cli.common import examples
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.version import __version__


@click.group(
    commands=[
        *(run.run, demo.demo, init.init, check.check, check.schema, doctor.doctor, send.send),
        *(remote.status, remote.monitor, remote.identify, remote.selftest, remote.reload),
        *(remote.token, remote.overrides, sheets.import_, sheets.export, systemd.systemd),
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=examples("demo", "init", "run bridge.yaml"),
)
@click.version_option(__version__, prog_name="dm16x-bridge")
def commands() -> None:
    """Art-Net, sACN and Home Assistant for DM163, DM164, DM633 and DM634 LED drivers."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        commands(prog_name="dm16x-bridge")
    except BridgeError as error:
        click.echo(str(error), err=True)
        sys.exit(2 if isinstance(error, ConfigError) else 1)
