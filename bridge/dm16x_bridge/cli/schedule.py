"""Defines the schedule command."""

import click

from dm16x_bridge.cli.client import Client, with_client
from dm16x_bridge.cli.common import examples
from dm16x_bridge.cli.status_text import schedule_lines
from dm16x_bridge.text import printable

_BODIES = {"on": {"enabled": True}, "off": {"enabled": False}, "resume": {"resume": True}}


@click.command(epilog=examples("schedule", "schedule off", "schedule resume"))
@click.argument("action", type=click.Choice(list(_BODIES)), required=False)
@with_client
def schedule(client: Client, action: str | None) -> None:
    """Print what the schedule asks for now and next, or turn it on or off.

    A command holds until the schedule next starts or stops something. "resume" ends that now.
    """
    client.require("schedule", "for a schedule")
    if action:
        entry = client.ask("PUT", "schedule", body=_BODIES[action], timeout=120)
    else:
        entry = client.ask("GET", "status").get("schedule", {})
    for line in schedule_lines(entry) if entry else ["The schedule has no rules."]:
        click.echo(printable(line))
